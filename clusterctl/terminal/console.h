// All of clusterctl's talk with whoever runs it. With --json, standard output gets exactly one JSON
// object, and text for people goes to standard error. Any thread may call it.
#pragma once

#include <cstdio>
#include <mutex>
#include <string>
#include <string_view>

#include "clusterctl/model/failure.h"
#include "clusterctl/text/style.h"
#include "common/base/pinned.h"

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

namespace shoal::ctl {

class Console : Pinned {
 public:
  explicit Console(bool json) : json_(json) {}

  bool is_json() const { return json_; }
  // Whether text for people goes to a terminal that can redraw it.
  bool is_live() const;
  // These follow the size of the window.
  Style style() const;
  size_t height() const;

  // On the way to the result.
  void Tell(std::string_view text) const;
  // Puts a line in place of the last such, until anything else is written. Only if it is live.
  void Redraw(std::string_view line) const;

  // Refuses, rather than waits, when there is no terminal to ask.
  static Outcome<void> Confirm(std::string_view question);
  // What is typed does not show.
  static Outcome<std::string> AskSecret(std::string_view prompt);

  // The result: the report as JSON, or else the text.
  void Finish(const google::protobuf::Message& report, std::string_view text) const;
  void Finish(const Failure& failure) const;

  // To standard output, with or without --json.
  void Print(std::string_view text) const;
  bool has_lost_output() const;

  // From now on every other thread that has something to say waits, for good.
  void Seize() const;

  // Reports output that could not be written, which turns a success into a failure.
  ExitCode Close(ExitCode code) const;

 private:
  std::FILE* for_people() const { return json_ ? stderr : stdout; }
  void Emit(std::FILE* stream, std::string_view text) const;

  bool json_;
  mutable std::recursive_mutex mutex_;
  mutable bool has_live_line_ = false;
  mutable bool has_finished_ = false;
  mutable std::string output_error_;
};

}  // namespace shoal::ctl
