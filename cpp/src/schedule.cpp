// Which panels depend on which, and the order in which threads take them.
#include <algorithm>
#include <numeric>

#include "hymik/analysis.hpp"
#include "tuning.hpp"

namespace hymik {

void Analysis::plan_tasks() {
  const int size = count(panels);
  Indices parent(size, -1);
  std::vector<double> subtree(size, 0), finish(size, 0);
  double total = 0;
  for (int p = 0; p < size; ++p) {
    const Panel& panel = panels[p];
    const double work = elimination_flops(panel.stride, panel.below) + Tuning::supernode_cost;
    total += work;
    subtree[p] += work;
    finish[p] += work;
    if (panel.below == 0) continue;
    parent[p] = panel_of[rows[panel.rows + panel.width]];
    subtree[parent[p]] += subtree[p];
    finish[parent[p]] = std::max(finish[parent[p]], finish[p]);
  }

  // Small subtrees are gathered until they make a task of a useful size.
  const double limit = std::max(Tuning::task_flops, Tuning::task_share * total);
  Indices task_of(size, -1), top;
  std::vector<double> load;
  for (int p = size - 1; p >= 0; --p) {
    if (subtree[p] > limit) {
      top.push_back(p);
    } else if (parent[p] >= 0 && task_of[parent[p]] >= 0) {
      task_of[p] = task_of[parent[p]];
    } else {
      if (load.empty() || load.back() + subtree[p] > limit) load.push_back(0);
      load.back() += subtree[p];
      task_of[p] = count(load) - 1;
    }
  }
  subtree_tasks = count(load);
  std::vector<Indices> members(load.size());
  for (int p = 0; p < size; ++p) {
    if (task_of[p] >= 0) members[task_of[p]].push_back(p);
  }
  Indices by_load(load.size());
  std::iota(by_load.begin(), by_load.end(), 0);
  std::stable_sort(by_load.begin(), by_load.end(), [&](int a, int b) { return load[a] > load[b]; });
  // The earliest possible finish interleaves separate branches, and keeps children first.
  std::reverse(top.begin(), top.end());
  std::stable_sort(top.begin(), top.end(), [&](int a, int b) { return finish[a] < finish[b]; });

  task_starts = {0};
  for (int task : by_load) {
    schedule.insert(schedule.end(), members[task].begin(), members[task].end());
    task_starts.push_back(count(schedule));
  }
  for (int p : top) {
    schedule.push_back(p);
    task_starts.push_back(count(schedule));
  }
}

void Analysis::link_panels() {
  outgoing = {0};
  incoming.assign(panels.size() + 1, 0);
  Offset mapped = 0;
  for (int source = 0; source < count(panels); ++source) {
    const Panel& panel = panels[source];
    const int* places = rows.data() + panel.rows;
    for (int begin = panel.width, end = begin; begin < panel.height(); begin = end) {
      const int target = panel_of[places[begin]];
      while (end < panel.height() && panel_of[places[end]] == target) ++end;
      updates.push_back({source, target, begin, end, mapped});
      mapped += panel.height() - begin;
      ++incoming[target + 1];
    }
    outgoing.push_back(count(updates));
  }
  std::partial_sum(incoming.begin(), incoming.end(), incoming.begin());
  incoming_updates.resize(updates.size());
  Indices next = incoming;
  for (int source : schedule) {
    for (int u = outgoing[source]; u < outgoing[source + 1]; ++u) {
      incoming_updates[next[updates[u].target]++] = u;
    }
  }

  target_rows.resize(mapped);
  Indices offset_of(places());
  for (int target = 0; target < count(panels); ++target) {
    const Panel& panel = panels[target];
    for (int i = 0; i < panel.height(); ++i) offset_of[rows[panel.rows + i]] = i * panel.stride;
    for (int k = incoming[target]; k < incoming[target + 1]; ++k) {
      const Update& update = updates[incoming_updates[k]];
      const Panel& source = panels[update.source];
      int* out = target_rows.data() + update.target_rows;
      for (int i = update.begin; i < source.height(); ++i)
        *out++ = offset_of[rows[source.rows + i]];
    }
  }
}

}  // namespace hymik
