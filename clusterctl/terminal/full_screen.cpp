#include "clusterctl/terminal/full_screen.h"

#include <poll.h>
#include <unistd.h>

#include <thread>

#include "common/base/text.h"

namespace shoal::ctl {
namespace {

// The second screen, without a cursor; and back.
constexpr std::string_view kEnterScreen = "\x1b[?1049h\x1b[?25l";
constexpr std::string_view kLeaveScreen = "\x1b[?25h\x1b[?1049l";

std::optional<termios> KeyboardSettings() {
  termios settings{};
  if (tcgetattr(STDIN_FILENO, &settings) != 0) return std::nullopt;
  return settings;
}

}  // namespace

FullScreen::FullScreen(const Console& console)
    : console_(console), keyboard_(KeyboardSettings()), on_interruption_([this] {
        Leave();
        return std::string();
      }) {
  console_.Tell(kEnterScreen);
  if (!keyboard_) return;
  termios by_key = *keyboard_;
  by_key.c_lflag &= ~(ICANON | ECHO);
  by_key.c_cc[VSUSP] = _POSIX_VDISABLE;  // The shell would be left on this screen.
  tcsetattr(STDIN_FILENO, TCSANOW, &by_key);
}

void FullScreen::Leave() const {
  if (keyboard_) tcsetattr(STDIN_FILENO, TCSANOW, &*keyboard_);
  console_.Tell(kLeaveScreen);
}

void FullScreen::Show(std::string_view text) const {
  // Each line is overwritten and the rest erased, since clearing first would flicker.
  const std::string clipped = Clip(text, console_.style().width - 1);
  std::string frame = "\x1b[H";
  for (const char letter : clipped) frame += letter == '\n' ? "\x1b[K\n" : std::string(1, letter);
  console_.Tell(frame + "\x1b[J");
}

bool FullScreen::WaitUntil(SteadyTime end) const {
  while (keyboard_) {
    const auto left = std::chrono::ceil<Milliseconds>(end - std::chrono::steady_clock::now());
    pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
    if (poll(&input, 1, static_cast<int>(std::max<int64_t>(left.count(), 0))) <= 0) break;
    char key = 0;
    if (read(STDIN_FILENO, &key, 1) != 1 || LowerCase(key) == 'q') return false;
  }
  std::this_thread::sleep_until(end);
  return true;
}

}  // namespace shoal::ctl
