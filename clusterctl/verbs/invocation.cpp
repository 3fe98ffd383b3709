#include "clusterctl/verbs/invocation.h"

#include "clusterctl/work/contacts.h"
#include "common/base/files.h"
#include "common/base/numbers.h"
#include "common/config/setting_types.h"
#include "common/config/text_encoding.h"

namespace shoal::ctl {
namespace {

constexpr size_t kPasswordSizeLimit = 4096;
constexpr double kFewestSeconds = 0.01;
constexpr double kMostSeconds = 86400;
constexpr int64_t kLowestRate = 1024;

}  // namespace

Outcome<void> Invocation::Confirm(std::string_view question) const {
  return arguments.Has(kYes) ? Outcome<void>() : Console::Confirm(question);
}

Outcome<std::optional<uint64_t>> Invocation::Rate() const {
  if (!arguments.Has(kRate)) return std::nullopt;
  const std::string text = arguments.Text(kRate);
  const Result<int64_t> rate = config::ParseBytes(text);
  if (rate && (*rate == 0 || *rate >= kLowestRate)) return static_cast<uint64_t>(*rate);
  return FailWith(ExitCode::kUsage,
                  "--rate takes 0, or a whole number of bytes from 1kb up, as in 50mb; not {}",
                  Quoted(text));
}

Outcome<Milliseconds> Invocation::Duration(const Parameter& parameter,
                                           Milliseconds otherwise) const {
  if (!arguments.Has(parameter)) return otherwise;
  const std::optional<double> seconds = ParseDouble(arguments.Text(parameter));
  if (!seconds || *seconds < kFewestSeconds || *seconds > kMostSeconds) {
    return FailWith(ExitCode::kUsage, "{} takes from {} to {} seconds", parameter.name(),
                    kFewestSeconds, kMostSeconds);
  }
  return std::chrono::round<Milliseconds>(std::chrono::duration<double>(*seconds));
}

Outcome<Target> Invocation::Locate(const Parameter& parameter) const {
  const std::string name = arguments.Text(parameter);
  if (!arguments.Has(kVia)) {
    Outcome<Target> target = ParseTarget(name);
    if (target || name.find(':') != std::string::npos) return target;
    return FailWith(ExitCode::kUsage, "{}; an id needs --via", target.error().message);
  }
  const Outcome<Picture> picture = Contacts(nodes.front(), access).Look();
  if (!picture) return picture.error();
  const Outcome<std::string> id = IdentifyNode(picture->layout, name, access);
  if (!id) return id.error();
  return picture->layout.FindNode(*id)->target;
}

Outcome<std::string> ReadFirstLine(const Parameter& flag, const Arguments& arguments) {
  const auto bytes = ReadFile(arguments.Text(flag), kPasswordSizeLimit);
  const auto text = bytes ? config::DecodeText(*bytes) : bytes;
  if (!text) return FailWith(ExitCode::kUsage, "{}: {}", flag.name(), text.error().message);
  return text->substr(0, text->find('\n'));
}

}  // namespace shoal::ctl
