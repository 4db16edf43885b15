# Tables and maps between R and hymik; see docs/r.md.
#
# reticulate's own conversion turns a logical NA into TRUE or FALSE, fails on a missing Date, moves
# a time to UTC and so often to the day before, and garbles the text of pandas 3. So only plain
# numbers and text cross here, and _api/r.py is the other side.

.hymik <- reticulate::import("hymik._api.r", convert = FALSE)

# A data frame, a matrix or a formula, as hymik takes it.
to_hymik <- function(x) {
  if (inherits(x, "formula")) {
    return(deparse1(x))
  }
  if (is.matrix(x) || inherits(x, "Matrix")) {
    return(.hymik$structure(.hymik_matrix(x), .hymik_text(rownames(x)), .hymik_text(colnames(x))))
  }
  if (!is.data.frame(x)) {
    stop("to_hymik takes a data frame, a matrix or a formula. For a map, use hymik_graph.")
  }
  columns <- Filter(function(column) !inherits(column, "sfc"), as.list(x))
  .hymik$frame(.hymik_text(names(columns)), unname(Map(.hymik_column, columns, names(columns))))
}

# A table or a series as a data frame whose first columns are its index, and `fit$effects` as a
# named list of them. Anything else is left to reticulate.
from_hymik <- function(x) {
  found <- reticulate::py_to_r(.hymik$unpack(x))
  if (is.null(found)) {
    return(if (inherits(x, "python.builtin.object")) reticulate::py_to_r(x) else x)
  }
  as_frame <- function(table) {
    columns <- lapply(table, .hymik_vector)
    names(columns) <- vapply(table, function(column) column$name, "")
    as.data.frame(columns, check.names = FALSE)
  }
  if (is.null(found$tables)) as_frame(found$table) else lapply(found$tables, as_frame)
}

# A graph from an sf map, an spdep list of neighbours or weights, or a 0/1 matrix.
#
# `id` is the map's column of labels; for the others it is the labels themselves, by default their
# region.id or row names. With a map, `neighbours` in the order of its rows replace its contiguity.
hymik_graph <- function(x, id = NULL, neighbours = NULL, contiguity = "queen", snap = NULL) {
  if (inherits(x, "listw")) x <- x$neighbours
  if (!inherits(x, "sf")) {
    if (is.null(id)) id <- if (inherits(x, "nb")) attr(x, "region.id") else rownames(x)
    if (is.null(id)) stop("The neighbours have no labels. Give the areas' labels as id.")
    return(.hymik$graph(.hymik_column(id, "id"), .hymik_matrix(x)))
  }
  if (!is.character(id) || length(id) != 1 || !id %in% names(x)) {
    stop("id must name the map's column of labels, one of: ", toString(names(x)), ".")
  }
  shapes <- sf::st_as_binary(sf::st_zm(sf::st_geometry(x)), hex = TRUE)
  unit <- if (isFALSE(sf::st_is_longlat(x))) sf::st_crs(x)$ud_unit
  if (!is.null(unit)) unit <- as.numeric(units::set_units(unit, "m", mode = "standard"))
  .hymik$map_graph(
    .hymik_column(x[[id]], id), .hymik_text(shapes), isTRUE(sf::st_is_longlat(x)), unit,
    if (!is.null(neighbours)) .hymik_matrix(neighbours), contiguity, snap
  )
}

# As a list, because a vector of length one would arrive as a single value.
.hymik_text <- function(x) as.list(enc2utf8(as.character(x)))

.hymik_column <- function(x, name) {
  if (inherits(x, "POSIXt")) {
    clock <- as.POSIXlt(x)
    seconds <- 3600 * clock$hour + 60 * clock$min + clock$sec
    return(.hymik$column("time", 86400 * as.numeric(as.Date(clock)) + seconds))
  }
  if (is.list(x) || NCOL(x) != 1 || is.complex(x)) {
    stop("Column '", name, "' must hold one number, label or date in each row. Remove it.")
  }
  if (inherits(x, "Date")) {
    return(.hymik$column("time", 86400 * floor(as.numeric(x))))
  }
  if (is.factor(x) || is.character(x)) {
    kind <- if (is.ordered(x)) "ordered" else if (is.factor(x)) "factor" else "text"
    levels <- if (is.factor(x)) levels(x) else unique(as.character(x))
    levels <- levels[!is.na(levels)]
    return(.hymik$column(kind, as.numeric(match(as.character(x), levels)), .hymik_text(levels)))
  }
  .hymik$column(typeof(x), as.numeric(x))
}

.hymik_vector <- function(column) {
  values <- as.numeric(unlist(column$values))
  values[is.nan(values)] <- NA
  levels <- as.character(unlist(column$levels))
  switch(column$kind,
    text = levels[values],
    factor = ,
    ordered = factor(levels[values], levels, ordered = column$kind == "ordered"),
    date = as.Date(values / 86400, origin = "1970-01-01"),
    time = as.POSIXct(values, origin = "1970-01-01", tz = "UTC"),
    as.vector(values, column$kind)
  )
}

.hymik_matrix <- function(x) {
  if (inherits(x, "listw")) x <- x$neighbours
  if (inherits(x, "nb")) {
    # spdep gives an island the one neighbour 0.
    at <- cbind(rep(seq_along(x), lengths(x)), unlist(x))
    at <- at[at[, 2] != 0, , drop = FALSE]
    shape <- rep(length(x), 2)
    values <- rep(1, nrow(at))
  } else if (is.matrix(x) || inherits(x, "Matrix")) {
    if (anyNA(x)) stop("The matrix has an NA. Write 0 where there is no link.")
    at <- Matrix::which(x != 0, arr.ind = TRUE)
    shape <- dim(x)
    values <- x[at]
  } else {
    stop("Give an sf map, an spdep list of neighbours or weights, or a matrix.")
  }
  .hymik$matrix(as.numeric(at[, 1]), as.numeric(at[, 2]), as.numeric(values), as.integer(shape))
}
