// All of clusterctl's talk with whoever runs it. With --json, standard output gets exactly one JSON
// object, and text for people goes to standard error.
#pragma once

#include <string>
#include <string_view>

#include "clusterctl/model/failure.h"
#include "common/base/pinned.h"

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

namespace shoal::ctl {

class Console : Pinned {
 public:
  explicit Console(bool json) : json_(json) {}

  // On the way to the result.
  void Tell(std::string_view text) const;

  // Refuses, rather than waits, when there is no terminal to ask.
  static Outcome<void> Confirm(std::string_view question);

  // The result: the report as JSON, or else the text.
  void Finish(const google::protobuf::Message& report, std::string_view text) const;
  void Finish(const Failure& failure) const;

  // To standard output, with or without --json.
  void Print(std::string_view text) const;

  // Reports output that could not be written, which turns a success into a failure.
  ExitCode Close(ExitCode code) const;

 private:
  bool json_;
  mutable std::string output_error_;
};

}  // namespace shoal::ctl
