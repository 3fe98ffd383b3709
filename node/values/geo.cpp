#include "node/values/geo.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <string_view>

namespace shoal::geo {
namespace {

constexpr int kBits = 26;
constexpr double kCells = 1 << kBits;
constexpr double kLongitudeLimit = 180;
constexpr double kLatitudeLimit = 85.05112878;
constexpr double kEarthRadius = 6372797.560856;
constexpr double kDegree = std::numbers::pi / 180;
// Of a cover, along each axis.
constexpr int64_t kMostCells = 4;

// Negative, or past the last, for a coordinate beyond the limits.
int64_t CellOf(double coordinate, double limit) {
  return static_cast<int64_t>(std::floor((coordinate + limit) / (2 * limit) * kCells));
}

double MiddleOf(uint64_t cell, double limit) {
  const auto edge = [=](uint64_t index) {
    return -limit + (static_cast<double>(index) / kCells * (2 * limit));
  };
  return std::clamp((edge(cell) + edge(cell + 1)) / 2, -limit, limit);
}

uint64_t Interleave(uint64_t even, uint64_t odd) {
  uint64_t bits = 0;
  for (int i = 0; i <= kBits; ++i) bits |= (((even >> i) & 1) | (((odd >> i) & 1) << 1)) << (2 * i);
  return bits;
}

uint64_t EvenBits(uint64_t bits) {
  bits &= 0x5555555555555555;
  bits = (bits | (bits >> 1)) & 0x3333333333333333;
  bits = (bits | (bits >> 2)) & 0x0f0f0f0f0f0f0f0f;
  bits = (bits | (bits >> 4)) & 0x00ff00ff00ff00ff;
  bits = (bits | (bits >> 8)) & 0x0000ffff0000ffff;
  return (bits | (bits >> 16)) & 0xffffffff;
}

double NorthSouthDistance(double from, double to) {
  return kEarthRadius * std::abs((to * kDegree) - (from * kDegree));
}

// How many degrees of longitude a distance can span, up to this far from the equator.
double LongitudeSpan(double distance, double latitude) {
  const double half_angle = std::min(distance / kEarthRadius, std::numbers::pi) / 2;
  const double sine = std::sin(half_angle) / std::cos(std::min(latitude, kLatitudeLimit) * kDegree);
  return sine >= 1 ? kLongitudeLimit : 2 * std::asin(sine) / kDegree;
}

}  // namespace

bool IsValid(Point point) {
  return std::abs(point.longitude) <= kLongitudeLimit && std::abs(point.latitude) <= kLatitudeLimit;
}

double ToScore(Point point) {
  return static_cast<double>(
      Interleave(CellOf(point.latitude, kLatitudeLimit), CellOf(point.longitude, kLongitudeLimit)));
}

Point FromScore(double score) {
  // ZADD can put any score in a set that is then read as places.
  const auto bits = static_cast<uint64_t>(std::clamp(score, 0.0, 0x1p63));
  return {MiddleOf(EvenBits(bits >> 1), kLongitudeLimit), MiddleOf(EvenBits(bits), kLatitudeLimit)};
}

std::string ToGeohash(Point point) {
  constexpr std::string_view kDigits = "0123456789bcdefghjkmnpqrstuvwxyz";
  const uint64_t bits =
      Interleave(CellOf(point.latitude, 90), CellOf(point.longitude, kLongitudeLimit));
  std::string text;
  for (int shift = (2 * kBits) - 5; shift >= 0; shift -= 5) text += kDigits[(bits >> shift) & 0x1f];
  return text + '0';  // There are not enough bits for the eleventh.
}

double Distance(Point from, Point to) {
  const double across = std::sin(((to.longitude * kDegree) - (from.longitude * kDegree)) / 2);
  if (across == 0) return NorthSouthDistance(from.latitude, to.latitude);
  const double from_latitude = from.latitude * kDegree;
  const double to_latitude = to.latitude * kDegree;
  const double along = std::sin((to_latitude - from_latitude) / 2);
  const double haversine =
      (along * along) + (std::cos(from_latitude) * std::cos(to_latitude) * across * across);
  return 2 * kEarthRadius * std::asin(std::sqrt(std::min(haversine, 1.0)));
}

std::optional<double> Area::DistanceIfInside(Point point) const {
  if (!is_circle && (NorthSouthDistance(point.latitude, centre.latitude) > half_height ||
                     Distance(point, {centre.longitude, point.latitude}) > half_width)) {
    return std::nullopt;
  }
  const double distance = Distance(centre, point);
  return is_circle && distance > half_width ? std::nullopt : std::optional(distance);
}

std::vector<Area::ScoreRange> Area::Cover() const {
  const double height = std::min(half_height / kEarthRadius / kDegree, 2 * kLatitudeLimit);
  const double width = LongitudeSpan(half_width, std::abs(centre.latitude) + height);
  // A cell more on each side makes up for rounding.
  constexpr auto kLastCell = static_cast<int64_t>(kCells) - 1;
  const int64_t south = std::max<int64_t>(CellOf(centre.latitude - height, kLatitudeLimit) - 1, 0);
  const int64_t north = std::min(CellOf(centre.latitude + height, kLatitudeLimit) + 1, kLastCell);
  const int64_t west = CellOf(centre.longitude - width, kLongitudeLimit) - 1;
  const int64_t east = CellOf(centre.longitude + width, kLongitudeLimit) + 1;

  int shift = 0;
  while (std::max((north >> shift) - (south >> shift), (east >> shift) - (west >> shift)) >=
         kMostCells) {
    ++shift;
  }
  std::vector<uint64_t> cells;
  for (int64_t row = south >> shift; row <= north >> shift; ++row) {
    for (int64_t column = west >> shift; column <= east >> shift; ++column) {
      cells.push_back(Interleave(row, column & (kLastCell >> shift)));  // The map wraps round.
    }
  }
  std::ranges::sort(cells);

  std::vector<ScoreRange> ranges;
  const auto add = [&](double first, double end) {
    if (ranges.empty() || ranges.back().end < first) ranges.push_back({first, end});
    ranges.back().end = end;
  };
  for (const uint64_t cell : cells) {
    add(static_cast<double>(cell << (2 * shift)), static_cast<double>((cell + 1) << (2 * shift)));
  }
  // A point on the map's very edge is in a cell one past the last.
  if (north == kLastCell || east > kLastCell || west < 0) add(kCells * kCells, 4 * kCells * kCells);
  return ranges;
}

}  // namespace shoal::geo
