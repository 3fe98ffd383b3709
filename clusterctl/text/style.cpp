#include "clusterctl/text/style.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/text.h"

namespace shoal::ctl {
namespace {

constexpr size_t kShortIdLength = 8;

// Calls `visit` with each colour sequence and each character, and with the columns that it takes.
template <typename Visit>
void ForEachGlyph(std::string_view line, Visit visit) {
  while (!line.empty()) {
    const bool is_colour = line.front() == '\x1b';
    size_t size = is_colour ? std::min(line.find('m'), line.size() - 1) + 1 : 1;
    while (size < line.size() && (line[size] & 0xc0) == 0x80) ++size;
    visit(line.substr(0, size), is_colour ? 0 : 1);
    line.remove_prefix(size);
  }
}

void DropUnusedColumns(std::vector<Row>& rows) {
  for (size_t column = rows.front().size(); column-- > 0;) {
    const bool is_used = std::any_of(rows.begin() + 1, rows.end(),
                                     [&](const Row& row) { return !row[column].empty(); });
    for (Row& row : rows) {
      if (row[column].empty()) row[column] = "-";
      if (!is_used) row.erase(row.begin() + static_cast<ptrdiff_t>(column));
    }
  }
}

}  // namespace

std::string Style::Paint(Tint tint, std::string_view text) const {
  if (!has_colour || text.empty()) return std::string(text);
  return fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(tint), text);
}

size_t VisibleWidth(std::string_view text) {
  size_t widest = 0;
  size_t used = 0;
  ForEachGlyph(text, [&](std::string_view glyph, size_t columns) {
    used = glyph == "\n" ? 0 : used + columns;
    widest = std::max(widest, used);
  });
  return widest;
}

std::string Clip(std::string_view text, size_t width) {
  std::string clipped;
  size_t used = 0;
  ForEachGlyph(text, [&](std::string_view glyph, size_t columns) {
    used = glyph == "\n" ? 0 : used + columns;
    if (used <= width || columns == 0) clipped += glyph;
  });
  return clipped;
}

std::string RenderTable(std::vector<Row> rows, const Style& style) {
  DropUnusedColumns(rows);
  std::vector<size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], VisibleWidth(row[i]));
  }
  std::string text;
  for (const Row& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i)
      line += row[i] + std::string(widths[i] - VisibleWidth(row[i]) + 2, ' ');
    line.erase(line.find_last_not_of(' ') + 1);
    text += fmt::format("  {}\n", text.empty() ? style.Paint(Tint::kBold, line) : line);
  }
  return text;
}

std::string RenderTable(std::vector<Row> rows, const Style& style,
                        std::initializer_list<std::string_view> expendable) {
  for (const std::string_view heading : expendable) {
    if (VisibleWidth(RenderTable(rows, style)) < style.width) break;
    const auto column = std::ranges::find(rows.front(), heading) - rows.front().begin();
    for (Row& row : rows) row.erase(row.begin() + column);
  }
  return RenderTable(std::move(rows), style);
}

std::string RenderBar(double fraction, size_t width, const Style& style) {
  const auto filled =
      static_cast<size_t>(std::clamp(fraction, 0.0, 1.0) * static_cast<double>(width));
  std::string full;
  std::string rest;
  for (size_t i = 0; i < filled; ++i) full += style.has_blocks ? "█" : "#";
  for (size_t i = filled; i < width; ++i) rest += style.has_blocks ? "░" : ".";
  return style.Paint(Tint::kCyan, full) + style.Paint(Tint::kFaint, rest);
}

std::string RenderWarning(std::string_view text, const Style& style) {
  return fmt::format("{} {}.\n", style.Paint(Tint::kYellow, "Warning:"), text);
}

std::string ShortId(const std::string& id) { return Printable(id.substr(0, kShortIdLength)); }

std::string FormatCount(double count) {
  if (count < 9'999.5) return fmt::format("{:.0f}", count);
  if (count < 999'950) return fmt::format("{:.1f}k", count / 1e3);
  if (count < 999'995'000) return fmt::format("{:.2f}M", count / 1e6);
  return fmt::format("{:.2f}G", count / 1e9);
}

std::string FormatDuration(Seconds duration) {
  const int64_t seconds = duration.count();
  if (seconds < 60) return fmt::format("{}s", seconds);
  if (seconds < 3600) return fmt::format("{}m{:02}s", seconds / 60, seconds % 60);
  return fmt::format("{}h{:02}m", seconds / 3600, seconds / 60 % 60);
}

}  // namespace shoal::ctl
