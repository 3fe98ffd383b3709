#include "clusterctl/terminal/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <termios.h>
#include <cstdlib>
#include <iostream>
#include <utility>

#include "clusterctl/formats/json.h"
#include "clusterctl/terminal/interruption.h"
#include "common/base/files.h"
#include "common/base/text.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";
constexpr winsize kUsualWindow{.ws_row = 24, .ws_col = 80};

bool Write(std::FILE* stream, std::string_view text) {
  return std::fwrite(text.data(), 1, text.size(), stream) == text.size() &&
         std::fflush(stream) == 0;
}

std::string_view Variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

bool IsUtf8Locale() {
  for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const std::string locale = LowerCase(Variable(name));
    if (!locale.empty()) return locale.find("utf") != std::string::npos;
  }
  return false;
}

winsize WindowOf(std::FILE* stream) {
  winsize window{};
  const bool is_known = ioctl(fileno(stream), TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
  return is_known ? window : kUsualWindow;
}

}  // namespace

bool Console::is_live() const {
  return isatty(fileno(for_people())) != 0 && Variable("TERM") != "dumb";
}

Style Console::style() const {
  if (!is_live()) return {};
  return {.has_colour = Variable("NO_COLOR").empty(),
          .has_blocks = IsUtf8Locale(),
          .width = WindowOf(for_people()).ws_col};
}

size_t Console::height() const { return WindowOf(for_people()).ws_row; }

void Console::Emit(std::FILE* stream, std::string_view text) const {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(has_live_line_, false)) Write(for_people(), kEraseLine);
  if (!Write(stream, text) && stream == stdout && output_error_.empty())
    output_error_ = LastSystemError();
}

void Console::Tell(std::string_view text) const { Emit(for_people(), text); }

void Console::Redraw(std::string_view line) const {
  const std::scoped_lock lock(mutex_);
  // A line that wraps could not be erased.
  Write(for_people(), fmt::format("\r{}\x1b[K", Clip(line, style().width - 1)));
  has_live_line_ = true;
}

void Console::Print(std::string_view text) const { Emit(stdout, text); }

bool Console::has_lost_output() const {
  const std::scoped_lock lock(mutex_);
  return !output_error_.empty();
}

void Console::Seize() const { mutex_.lock(); }

ExitCode Console::Close(ExitCode code) const {
  if (!has_lost_output()) return code;
  Emit(stderr, fmt::format("clusterctl: cannot write to standard output: {}\n", output_error_));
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

Outcome<std::string> Console::AskSecret(std::string_view prompt) {
  termios usual{};
  if (tcgetattr(STDIN_FILENO, &usual) != 0)
    return Failure{ExitCode::kUsage,
                   "there is no terminal to ask on; use --password-file or SHOAL_PASSWORD"};
  const auto restore = [usual] {
    tcsetattr(STDIN_FILENO, TCSANOW, &usual);
    return std::string();
  };
  const OnInterruption farewell(restore);
  termios silent = usual;
  silent.c_lflag = (silent.c_lflag & ~ECHO) | ECHONL;
  tcsetattr(STDIN_FILENO, TCSANOW, &silent);

  Write(stderr, prompt);
  std::string secret;
  std::getline(std::cin, secret);
  restore();
  return secret;
}

void Console::Finish(const google::protobuf::Message& report, std::string_view text) const {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(has_finished_, true)) Print(json_ ? ToJson(report) : text);
}

void Console::Finish(const Failure& failure) const {
  ErrorReport report;
  report.set_error(Printable(failure.message));
  report.set_exit_code(static_cast<uint32_t>(failure.code));
  Emit(stderr, fmt::format("clusterctl: {}\n", report.error()));
  Finish(report, "");
}

}  // namespace shoal::ctl
