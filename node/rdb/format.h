// The numbers of the RDB format, which Redis and Valkey use for snapshots and for DUMP.
//
//   file:    "REDIS0010" | record ... | 0xff | CRC-64 (8)
//   record:  opcode | its operands
//   or:      [0xfc | deadline (8)] | type | key | value
//
// Numbers of a fixed size are little-endian, but for the wide lengths and a stream's ids.
#pragma once

#include <cstdint>
#include <string_view>

namespace shoal::rdb {

// Those that Shoal writes. Redis 7.0 loads the first, and Redis 7.4 both.
enum class Version : uint8_t { kPlain = 10, kWithFieldExpiry = 12 };

// Those that it reads: Redis's from 1 on, and one of Valkey's.
inline constexpr int kNewestRedisVersion = 12;
inline constexpr int kValkeyVersion = 80;
inline constexpr int kFirstVersionWithChecksum = 5;

// Digits fill either up to the header's size.
inline constexpr std::string_view kRedisMagic = "REDIS";
inline constexpr std::string_view kValkeyMagic = "VALKEY";
inline constexpr int kHeaderSize = 9;

enum class Opcode : uint8_t {
  kSlotImport = 243,  // Valkey's.
  kSlotSizes = 244,
  kLibrary = 245,
  kDraftLibrary = 246,
  kModuleAux = 247,
  kIdleTime = 248,
  kFrequency = 249,
  kAux = 250,
  kSizes = 251,
  kDeadline = 252,
  kDeadlineInSeconds = 253,
  kSelect = 254,
  kEnd = 255,
};

// A draft is a form that only release candidates wrote.
enum class Type : uint8_t {
  kString = 0,
  kList = 1,
  kSet = 2,
  kSortedSetWithTextScores = 3,
  kHash = 4,
  kSortedSet = 5,
  kDraftModule = 6,
  kModule = 7,
  kHashZipmap = 9,
  kListZiplist = 10,
  kSetIntset = 11,
  kSortedSetZiplist = 12,
  kHashZiplist = 13,
  kListOfZiplists = 14,
  kStream = 15,
  kHashListpack = 16,
  kSortedSetListpack = 17,
  kListOfListpacks = 18,
  kStreamWithHistory = 19,
  kSetListpack = 20,
  kStreamWithServedTimes = 21,
  // From here on the two products give the same numbers to different things.
  kValkeyExpiringHash = 22,
  kDraftExpiringHash = 22,
  kDraftExpiringHashListpack = 23,
  kExpiringHash = 24,
  kExpiringHashListpack = 25,
};

// The first byte of a length, or of a string:
//
//   00xxxxxx             a length of 6 bits        0xc0, 0xc1, 0xc2   an integer of 1, 2 or 4 bytes
//   01xxxxxx xxxxxxxx    of 14 bits                0xc3               LZF: its size, the plain size
//   0x80, 0x81           of 4 or 8 bytes                              and the compressed bytes
namespace prefix {
inline constexpr uint8_t kLength14 = 0x40;
inline constexpr uint8_t kLength32 = 0x80;
inline constexpr uint8_t kLength64 = 0x81;
inline constexpr uint8_t kInteger8 = 0xc0;
inline constexpr uint8_t kInteger16 = 0xc1;
inline constexpr uint8_t kInteger32 = 0xc2;
inline constexpr uint8_t kCompressed = 0xc3;
}  // namespace prefix

// What a node of a list is.
inline constexpr uint64_t kOneElementNode = 1;
inline constexpr uint64_t kListpackNode = 2;

// In Unix milliseconds.
inline constexpr int64_t kLatestFieldDeadline = (int64_t{1} << 48) - 1;

// Version 10 has no place for when a consumer was last served, and readers take it to be when it
// was last seen. For each consumer of which that is untrue, an AUX field before the stream says
// "PLACE TIME": its place among all the stream's consumers, from 0, and Unix milliseconds or -1.
inline constexpr std::string_view kServedAtAux = "shoal-served-at";

}  // namespace shoal::rdb
