// Runs one function on several threads: OpenMP's where the build has it, and otherwise the core's.
#pragma once

#include <functional>

namespace hymik {

// Calls `work`, which must not throw, on this thread and on at most `threads` - 1 others, and
// returns when all of them have returned. Inside another team, it calls it on this thread alone.
void run_team(int threads, const std::function<void()>& work);

}  // namespace hymik
