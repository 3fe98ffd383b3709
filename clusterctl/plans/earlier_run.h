// What an interrupted run of the same command has done. The nodes are the only record: a command
// labels its migrations, and dismisses them only when it has seen them all succeed.
//
// A label reads "FINGERPRINT of SLOTS", where SLOTS is the number that the whole command moves.
// That of the first migration ends in ", first", and is dismissed first. Labels without such a one
// are therefore left from a run that had finished, and not from one that had yet to start them all.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "clusterctl/plans/plan.h"

namespace shoal::ctl {

// `meaning` holds all that decides which slots the command moves, and nothing else.
std::string Fingerprint(std::string_view verb, std::string_view meaning);

std::string MakeLabel(std::string_view fingerprint, size_t total_slots, bool is_first);
bool IsLabelled(const admin::Migration& job, std::string_view fingerprint);
bool IsFirstOfRun(const admin::Migration& job);

struct EarlierRun {
  bool has_begun = false;
  bool had_finished = false;
  size_t total_slots = 0;
  std::vector<admin::Migration> running;
  // Moves whose slots are with their target, or on their way there.
  std::vector<Step> done;
  // What is left of migrations that failed or were cancelled, and can still be moved.
  std::vector<Step> remainders;

  // A plan that awaits what is running, and says so.
  Plan Resume(std::string fingerprint) const;
};

EarlierRun Recall(const Layout& layout, std::string_view fingerprint);

size_t CountSlots(std::span<const Step> moves);

}  // namespace shoal::ctl
