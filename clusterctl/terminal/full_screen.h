// Takes over the terminal for a live view, and leaves it as it was, also after an interruption.
#pragma once

#include <termios.h>

#include <optional>
#include <string_view>

#include "clusterctl/terminal/interruption.h"

namespace shoal::ctl {

class FullScreen : Pinned {
 public:
  explicit FullScreen(const Console& console);
  ~FullScreen() { Leave(); }

  void Show(std::string_view text) const;
  // False as soon as q is pressed.
  bool WaitUntil(SteadyTime end) const;

 private:
  void Leave() const;

  const Console& console_;
  std::optional<termios> keyboard_;  // As it was; none if standard input is no terminal.
  OnInterruption on_interruption_;
};

}  // namespace shoal::ctl
