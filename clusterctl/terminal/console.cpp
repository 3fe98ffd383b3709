#include "clusterctl/terminal/console.h"

#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <cstdio>
#include <iostream>

#include "common/base/files.h"
#include "common/base/text.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {
namespace {

bool Write(std::FILE* stream, std::string_view text) {
  return std::fwrite(text.data(), 1, text.size(), stream) == text.size() &&
         std::fflush(stream) == 0;
}

std::string ToJson(const google::protobuf::Message& report) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string json;
  SHOAL_CHECK(google::protobuf::util::MessageToJsonString(report, &json, options).ok());
  return json;
}

}  // namespace

void Console::Tell(std::string_view text) const {
  if (!json_) return Print(text);
  Write(stderr, text);
}

void Console::Print(std::string_view text) const {
  if (!Write(stdout, text) && output_error_.empty()) output_error_ = LastSystemError();
}

ExitCode Console::Close(ExitCode code) const {
  if (output_error_.empty()) return code;
  Write(stderr, fmt::format("clusterctl: cannot write to standard output: {}\n", output_error_));
  return code == ExitCode::kSuccess ? ExitCode::kOutputLost : code;
}

Outcome<void> Console::Confirm(std::string_view question) {
  if (isatty(STDIN_FILENO) == 0) {
    return Failure{ExitCode::kNotConfirmed,
                   "nothing was changed: there is no terminal to ask on; add --yes to go ahead"};
  }
  Write(stderr, fmt::format("{} [y/N] ", question));
  std::string line;
  std::getline(std::cin, line);
  const std::string answer = LowerCase(Trim(line));
  if (answer == "y" || answer == "yes") return {};
  return Failure{ExitCode::kNotConfirmed, "nothing was changed"};
}

void Console::Finish(const google::protobuf::Message& report, std::string_view text) const {
  Print(json_ ? ToJson(report) : text);
}

void Console::Finish(const Failure& failure) const {
  ErrorReport report;
  report.set_error(Printable(failure.message));
  report.set_exit_code(static_cast<uint32_t>(failure.code));
  Write(stderr, fmt::format("clusterctl: {}\n", report.error()));
  Finish(report, "");
}

}  // namespace shoal::ctl
