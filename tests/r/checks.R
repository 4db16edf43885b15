# This follows the blocks of docs/r.md, and uses their variables.

says <- function(call, pattern) {
  message <- tryCatch({
    call
    "no error"
  }, error = conditionMessage)
  if (!grepl(pattern, message)) stop("Expected '", pattern, "' and got: ", message)
}
pairs_of <- function(graph) {
  at <- py_to_r(import_builtins(FALSE)$list(graph$areas))
  links <- graph$adjacency$tocoo()
  sort(paste(at[py_to_r(links$row$tolist()) + 1], at[py_to_r(links$col$tolist()) + 1]))
}

# Every route to a graph gives spdep's neighbours.
pairs <- data.frame(map$NAME[rep(1:100, lengths(neighbours))], map$NAME[unlist(neighbours)])
sparse <- Matrix::Matrix(spdep::nb2mat(neighbours, style = "B"), sparse = TRUE)
others <- list(hymik_graph(spdep::nb2listw(neighbours), map$NAME), hymik_graph(sparse, map$NAME))
for (each in c(list(graph, from_list, from_matrix, with_shapes), others)) {
  stopifnot(identical(pairs_of(each), sort(paste(pairs[[1]], pairs[[2]]))))
}
rook <- hymik_graph(spdep::poly2nb(map, queen = FALSE), map$NAME)
stopifnot(identical(pairs_of(hymik_graph(map, "NAME", contiguity = "rook")), pairs_of(rook)))
says(hymik_graph(map, "name"), "one of: NAME")
says(hymik_graph(neighbours, map$NAME[-1]), "100 rows but areas has 99")
says(hymik_graph(spdep::knn2nb(spdep::knearneigh(cbind(c(1, 2, 4, 8), 0)))), "not symmetric")
write.csv(pairs, "pairs.csv", row.names = FALSE)
write.csv(counts, "counts.csv", row.names = FALSE)
write.csv(sf::st_drop_geometry(map), "map.csv", row.names = FALSE)

# Each type comes back as it went, with its NA, also from a table of one row.
kinds <- data.frame(
  factor = factor(c("b", NA, "a"), c("b", "unused", "a")),
  ordered = ordered(c("low", "high", NA), c("low", "high")),
  text = c("NA", NA, "Troms\u00f8"),
  date = as.Date(c("1969-12-31", NA, "2020-02-29")),
  whole = c(1L, -2L, 3L),
  double = c(1e15, NA, 0.1),
  `odd name` = c(TRUE, FALSE, TRUE),
  check.names = FALSE
)
stopifnot(identical(from_hymik(to_hymik(kinds)), cbind(row = 1:3, kinds)))
stopifnot(identical(from_hymik(to_hymik(kinds[1, ])), cbind(row = 1L, kinds[1, ])))
gaps <- data.frame(whole = c(1L, NA), flag = c(NA, TRUE), scaled = scale(c(1, 3), scale = FALSE))
gaps$midnight <- as.POSIXct(c("2020-06-01", NA), tz = "Europe/Oslo")
stopifnot(identical(as.list(from_hymik(to_hymik(gaps))[-1]), list(
  whole = c(1, NA), flag = c(NA, 1), scaled = c(-1, 1), midnight = as.Date(c("2020-06-01", NA))
)))
stopifnot(!"geometry" %in% names(from_hymik(to_hymik(map))))
says(to_hymik(data.frame(x = I(list(1, 2)))), "Column 'x'")

# Codes that R prints as 1e+05, an island, dates, both kinds of factor, and missing counts.
set.seed(1)
weekly <- expand.grid(
  code = 1:4 * 1e5,
  week = as.Date("2020-01-06") + 7 * c(0:3, 5),
  age = ordered(c("young", "middle", "old"), c("young", "middle", "old")),
  sex = factor(c("male", "female"), c("male", "female"))
)
weekly$urban <- runif(nrow(weekly)) < 0.5
weekly$cases <- replace(rpois(nrow(weekly), 5 * as.integer(weekly$age)), c(3, 50), NA)
chain <- hymik_graph(structure(list(2L, c(1L, 3L), 2L, 0L), class = "nb"), 1:4 * 1e5)
formula <- to_hymik(cases ~ sex + urban + rw1(age) + icar(code) + rw1(week))
build <- function(data) hymik$Model$from_formula(formula, data, chain, time = "week")
fit <- build(to_hymik(weekly))$fit(threads = 1)
effects <- from_hymik(fit$effects)
stopifnot(
  identical(from_hymik(fit$fixed)$name, c("intercept", "sex[T.female]", "urban")),
  identical(effects$age$age, unique(weekly$age)),
  identical(effects$week$week, as.Date("2020-01-06") + 7 * 0:5),
  identical(effects$code$code, c("100000", "200000", "300000", "400000")),
  identical(which(is.na(from_hymik(fit$pit)$pit)), c(3L, 50L)),
  identical(dim(from_hymik(fit$sample(20, seed = 1)$fixed)), c(3L, 21L)),
  "waic" %in% from_hymik(fit$criteria)$name,
  isTRUE(from_hymik(fit$converged))
)
says(build(to_hymik(within(weekly, urban[7] <- NA))), "'urban' is missing in row 7")
weekly$predictor <- from_hymik(fit$predictor)$mean
write.csv(weekly, "weekly.csv", row.names = FALSE)

# Without to_hymik, an integer NA is still missing.
stopifnot(all.equal(from_hymik(build(weekly)$fit()$predictor)$mean, weekly$predictor))

fit$save("fit.hymik")
stopifnot(identical(from_hymik(hymik$load("fit.hymik")$fixed), from_hymik(fit$fixed)))

# A matrix is matched by its names, and equals the structure that it spells out.
ages <- c("old", "young", "middle")
walk <- matrix(c(1, 0, -1, 0, 1, -1, -1, -1, 2), 3, dimnames = list(ages, ages))
means <- function(formula, ...) {
  fit <- hymik$Model$from_formula(formula, to_hymik(weekly), scale = FALSE, ...)$fit()
  from_hymik(fit$predictor)$mean
}
stopifnot(all.equal(
  means("cases ~ generic(age, structure=walk)", structures = list(walk = to_hymik(walk))),
  means("cases ~ rw1(age)"),
  tolerance = 1e-5
))
