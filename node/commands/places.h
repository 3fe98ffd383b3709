// Points and lengths as the geo commands read and write them.
#pragma once

#include "node/commands/access.h"
#include "node/values/geo.h"

namespace shoal {

inline geo::Point TakePoint(ArgumentCursor& args) {
  const geo::Point point{args.Take<double>(), args.Take<double>()};
  if (!geo::IsValid(point)) {
    args.Reject(fmt::format("ERR invalid longitude,latitude pair {:f},{:f}", point.longitude,
                            point.latitude));
  }
  return point;
}

// In metres.
inline double TakeUnit(ArgumentCursor& args) {
  if (args.TakeIf("km")) return 1000;
  if (args.TakeIf("ft")) return 0.3048;
  if (args.TakeIf("mi")) return 1609.34;
  if (!args.TakeIf("m")) args.Reject("ERR unsupported unit provided. please use M, KM, FT, MI");
  return 1;
}

inline void WritePoint(resp::ReplyWriter& reply, geo::Point point) {
  reply.Array(2);
  reply.Double(FormatLongDouble(point.longitude));
  reply.Double(FormatLongDouble(point.latitude));
}

inline void WriteDistance(resp::ReplyWriter& reply, double distance) {
  reply.Bulk(fmt::format("{:.4f}", distance));
}

}  // namespace shoal
