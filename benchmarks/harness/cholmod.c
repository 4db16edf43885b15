/* CHOLMOD's supernodal factorisation, behind a few calls that ctypes can make. */
#include <cholmod.h>
#include <math.h>
#include <omp.h>
#include <stdlib.h>

typedef struct {
  cholmod_common common;
  cholmod_sparse* permuted;
  cholmod_factor* factor;
} Peer;

void peer_free(Peer* peer) {
  cholmod_l_free_sparse(&peer->permuted, &peer->common);
  cholmod_l_free_factor(&peer->factor, &peer->common);
  cholmod_l_finish(&peer->common);
  free(peer);
}

/* Takes the upper triangle by columns, and keeps the better of the AMD and METIS orderings. The
   matrix is permuted here, once, so that a refactorisation is numerical work only. */
Peer* peer_analyse(size_t order, void* starts, void* rows, double* values, size_t entries) {
  cholmod_sparse upper = {.nrow = order,
                          .ncol = order,
                          .nzmax = entries,
                          .p = starts,
                          .i = rows,
                          .x = values,
                          .stype = 1,
                          .itype = CHOLMOD_LONG,
                          .xtype = CHOLMOD_REAL,
                          .dtype = CHOLMOD_DOUBLE,
                          .sorted = 1,
                          .packed = 1};
  Peer* peer = calloc(1, sizeof(Peer));
  if (!peer) return NULL;
  cholmod_common* common = &peer->common;
  cholmod_l_start(common);
  common->supernodal = CHOLMOD_SUPERNODAL;
  common->nmethods = 2;
  common->method[0].ordering = CHOLMOD_AMD;
  common->method[1].ordering = CHOLMOD_METIS;
  peer->factor = cholmod_l_analyze(&upper, common);
  if (peer->factor) {
    peer->permuted = cholmod_l_ptranspose(&upper, 2, peer->factor->Perm, NULL, 0, common);
  }
  if (peer->permuted) return peer;
  peer_free(peer);
  return NULL;
}

/* CHOLMOD fixes the size of its OpenMP teams, so they can only be switched on or off. */
int peer_refactor(Peer* peer, int openmp) {
  double shift[2] = {0, 0};
  const int levels = omp_get_max_active_levels();
  omp_set_max_active_levels(openmp);
  cholmod_l_super_numeric(peer->permuted, NULL, shift, peer->factor, &peer->common);
  omp_set_max_active_levels(levels);
  return peer->common.status;
}

double peer_logdet(const Peer* peer) {
  const cholmod_factor* factor = peer->factor;
  const SuiteSparse_long *columns = factor->super, *rows = factor->pi, *blocks = factor->px;
  double sum = 0;
  for (size_t s = 0; s < factor->nsuper; ++s) {
    const double* block = (const double*)factor->x + blocks[s];
    for (SuiteSparse_long j = 0; j < columns[s + 1] - columns[s]; ++j) {
      sum += log(block[j * (rows[s + 1] - rows[s] + 1)]);
    }
  }
  return 2 * sum;
}

double peer_flops(const Peer* peer) { return peer->common.fl; }

int peer_used_metis(const Peer* peer) { return peer->factor->ordering == CHOLMOD_METIS; }
