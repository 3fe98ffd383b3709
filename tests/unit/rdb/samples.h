// What the tests of the RDB format share: bytes spelled by hand, files in memory, and a full
// description of an entry.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <string_view>

#include "common/base/text.h"
#include "node/keyspace/collections.h"
#include "node/keyspace/digest.h"
#include "node/keyspace/rdb_entries.h"
#include "node/keyspace/rdb_loading.h"
#include "node/rdb/checksum.h"
#include "tests/unit/test_node.h"

namespace shoal::test {

// Pairs of hex digits, and text in single quotes. <...> is a string of less than 16 KB, and
// {COUNT ...} a listpack whose elements are spelled out.
inline std::string Spelled(std::string_view& rest) {
  std::string bytes;
  while (!rest.empty()) {
    const char mark = rest.front();
    rest.remove_prefix(1);
    if (mark == '>' || mark == '}') break;
    if (mark == '\'') {
      bytes += rest.substr(0, rest.find('\''));
      rest.remove_prefix(rest.find('\'') + 1);
    } else if (mark == '<') {
      const std::string inner = Spelled(rest);
      if (inner.size() >= 64) bytes += static_cast<char>(0x40 | (inner.size() >> 8));
      bytes += static_cast<char>(inner.size()) + inner;
    } else if (mark == '{') {
      const std::string inner = Spelled(rest);
      const size_t size = inner.size() + 6;
      bytes += {static_cast<char>(size), static_cast<char>(size >> 8), 0, 0, inner.front(), 0};
      bytes += inner.substr(1) + '\xff';
    } else if (mark != ' ') {
      bytes += static_cast<char>(std::stoi(std::string{mark, rest.front()}, nullptr, 16));
      rest.remove_prefix(1);
    }
  }
  return bytes;
}

inline std::string Hex(std::string_view spelling) { return Spelled(spelling); }

inline std::string WithChecksum(const std::string& bytes) {
  const uint64_t sum = rdb::Checksum(0, bytes);
  return bytes + std::string(reinterpret_cast<const char*>(&sum), sizeof sum);
}

inline std::string Sealed(const std::string& body, int version = 12) {
  return WithChecksum(body + std::string{static_cast<char>(version), 0});
}

// As an argument of an inline command.
inline std::string Escaped(std::string_view bytes) {
  std::string text = "\"";
  for (const char& byte : bytes) text += "\\x" + ToHex({&byte, 1});
  return text + '"';
}

// Like a socket, it gives a little at a time and does not know its size.
class Trickle final : public rdb::Source {
 public:
  explicit Trickle(std::string_view bytes) : rest_(bytes) {}

  std::optional<uint64_t> size() const override { return std::nullopt; }
  Result<size_t> Read(std::span<char> room) override {
    const size_t wanted = 1 + (rest_.size() % 61) + (rest_.size() / 256);
    const size_t count = rest_.copy(room.data(), std::min(room.size(), wanted));
    rest_.remove_prefix(count);
    return count;
  }

 private:
  std::string_view rest_;
};

inline RdbLoadOptions OptionsOf(TestNode& node) {
  return {16, false, node.keyspace.limits(), ToWallTime(node.clock.Wall()), true, true};
}

inline Result<LoadedRdb> Load(std::string_view file, const RdbLoadOptions& options) {
  Trickle source(file);
  return LoadRdb(source, options);
}

inline std::string DescribeReaders(const Stream& stream) {
  const auto number = [](Deadline time) { return time ? UnixMilliseconds(*time) : -1; };
  std::string text = fmt::format(" {} {} {} {} {}", stream.size(), stream.first_id().ToString(),
                                 stream.history.entries_added, stream.history.last_id.ToString(),
                                 stream.history.last_deleted_id.ToString());
  for (const auto& [group_name, group] : stream.groups) {
    text += fmt::format("; {} {} {} {}", group_name, group.last_delivered.ToString(),
                        group.entries_read.value_or(-1), group.pending().size());
    for (const auto& [name, consumer] : group.consumers()) {
      text += fmt::format(", {} {} {}", name, number(consumer.seen_at), number(consumer.served_at));
      consumer.VisitPending({}, [&](StreamId id, const Pending& pending) {
        text += fmt::format(" {}:{}:{}", id.ToString(), number(pending.delivered_at),
                            pending.deliveries);
        return true;
      });
    }
  }
  return text;
}

inline std::string DescribeFully(const Entry& entry) {
  std::string text = fmt::format("{} {} {}", DigestOfValue(&entry), entry.encoding_name(),
                                 UnixMilliseconds(entry.deadline().value_or(WallTime())));
  if (entry.type() == ValueType::kStream) return text + DescribeReaders(entry.As<Stream>());
  if (entry.type() != ValueType::kHash) return text;
  uint64_t sum = 0;
  entry.As<Hash>().ForEach([&](const Hash::Field& field) {
    if (field.deadline) sum += HashOf(field.name.text()) ^ UnixMilliseconds(*field.deadline);
  });
  return fmt::format("{} {}", text, sum);
}

inline std::map<std::string, std::string> ContentsOf(const KeyStore& store) {
  std::map<std::string, std::string> contents;
  store.ForEach(
      [&](const Entry& entry) { contents[std::string(entry.key())] = DescribeFully(entry); });
  return contents;
}

inline std::string FileOf(const KeyStore& store, rdb::WriteOptions options) {
  ByteBuffer out;
  rdb::WriteHeader(out, options.version);
  store.ForEach([&](const Entry& entry) { WriteEntry(out, entry, options).Finish(); });
  rdb::WriteEnd(out);
  return WithChecksum(std::string(out.view()));
}

// A key of each type and encoding. The large forms have `count` elements.
inline void Populate(TestNode& node, int count, bool with_field_deadlines) {
  node.run(
      "SET empty ''\nSET small -7\nSET wide 5000000000\nSET text abcabcabcabcabcabcabcabcabcabc "
      "PX 90000\nRPUSH list a 1 -5000 ''\nSADD intset 1 -70000 3\nSADD set a 1 ''\n"
      "ZADD zset -inf a 0.1 b 2 7 2 c\nHSET hash a 1 2 b\nXGROUP CREATE unused g $ MKSTREAM");
  const std::string padding(70, 'p');
  node.run(fmt::format("SADD big-set {0}\nZADD big-zset inf {0}\nHSET big-hash f {0}", padding));
  for (int i = 1; i <= count; ++i) {
    node.run(
        fmt::format("RPUSH big-list element{0} {0}\nSADD big-set m{0}\nZADD big-zset {1}.5 m{0}\n"
                    "HSET big-hash f{0} {0}\nXADD stream {0}-{1} name{2} {0}",
                    i, i % 9, i % 4 / 3));
  }
  node.run(fmt::format(
      "XDEL stream 2-2\nXGROUP CREATE stream g 0\nXGROUP CREATE stream h $ ENTRIESREAD 3\n"
      "XGROUP CREATECONSUMER stream h never\nXREADGROUP GROUP g c COUNT 2 STREAMS stream >\n"
      "XREADGROUP GROUP g d COUNT {} STREAMS stream >",
      count / 2));
  node.clock.Advance(Milliseconds(5));
  node.run("XREADGROUP GROUP g c STREAMS stream 0");
  if (!with_field_deadlines) return;
  node.run(
      "COPY hash hash-ex\nHPEXPIRE hash-ex 5000 FIELDS 1 2\nCOPY big-hash big-hash-ex\n"
      "HPEXPIRE big-hash-ex 7000 FIELDS 2 f1 f2\nHEXPIRE big-hash-ex 9000000 FIELDS 1 f3");
}

}  // namespace shoal::test
