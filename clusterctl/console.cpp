#include "clusterctl/console.h"

#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <cstdio>
#include <iostream>

#include "common/base/text.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {
namespace {

void Write(std::FILE* stream, std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stream);
  std::fflush(stream);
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

void Console::Tell(std::string_view text) const { Write(json_ ? stderr : stdout, text); }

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
  Write(stdout, json_ ? ToJson(report) : text);
}

void Console::Finish(const Failure& failure) const {
  ErrorReport report;
  report.set_error(Printable(failure.message));
  report.set_exit_code(static_cast<uint32_t>(failure.code));
  Write(stderr, fmt::format("clusterctl: {}\n", report.error()));
  Finish(report, "");
}

}  // namespace shoal::ctl
