// Places on the earth as scores of a sorted set. A score interleaves 26 bits of latitude with 26 of
// longitude, so the places in any cell of the grid, at any of its 26 scales, are one range of
// scores.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace shoal::geo {

// In degrees.
struct Point {
  double longitude = 0;
  double latitude = 0;
};

// Whether it is on the Mercator map, which stops short of the poles.
bool IsValid(Point point);

double ToScore(Point point);
// The middle of the smallest cell.
Point FromScore(double score);

// The standard geohash, of 11 characters.
std::string ToGeohash(Point point);

// In metres, on a sphere.
double Distance(Point from, Point to);

// A circle or a box about a point. Its measures are in metres.
struct Area {
  Point centre;
  bool is_circle = true;
  // Both are a circle's radius.
  double half_width = 0;
  double half_height = 0;

  // The distance from the centre, if the point is inside.
  std::optional<double> DistanceIfInside(Point point) const;

  // From `first` up to, and without, `end`.
  struct ScoreRange {
    double first;
    double end;
  };
  // A few ranges, in order, that hold every point inside and not many others.
  std::vector<ScoreRange> Cover() const;
};

}  // namespace shoal::geo
