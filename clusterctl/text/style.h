// How text may look where it is going, and the pieces that all screens are made of. Whatever came
// from a node or a user has been through Printable, so the only escape sequences are these colours.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/clock.h"

namespace shoal::ctl {

// The numbers are the terminal's.
enum class Tint : uint8_t {
  kBold = 1,
  kFaint = 2,
  kRed = 31,
  kGreen = 32,
  kYellow = 33,
  kCyan = 36
};

struct Style {
  bool has_colour = false;
  bool has_blocks = false;  // Whether it shows Unicode's block characters.
  size_t width = 200;

  std::string Paint(Tint tint, std::string_view text) const;
};

// Cuts each line to that many columns.
std::string Clip(std::string_view text, size_t width);
// Of its longest line.
size_t VisibleWidth(std::string_view text);

using Row = std::vector<std::string>;

// The first row is the heading. A column that is empty below it is left out.
std::string RenderTable(std::vector<Row> rows, const Style& style);
// Rather than reach the last column of the terminal, it does without those headings, in turn.
std::string RenderTable(std::vector<Row> rows, const Style& style,
                        std::initializer_list<std::string_view> expendable);

// `fraction` of it is filled.
std::string RenderBar(double fraction, size_t width, const Style& style);

// "Warning: TEXT.", on a line.
std::string RenderWarning(std::string_view text, const Style& style);

std::string ShortId(const std::string& id);
// "999", "12.3k", "1.20M".
std::string FormatCount(double count);
// "45s", "3m05s", "2h10m".
std::string FormatDuration(Seconds duration);

}  // namespace shoal::ctl
