#include <fmt/core.h>

#include "common/resp/reply_parser.h"
#include "common/resp/reply_writer.h"
#include "tests/seeds.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using resp::Protocol;
using resp::Reply;
using Type = Reply::Type;

// Writes a random reply, and returns what a reader of that protocol should make of it.
Reply WriteRandom(resp::ReplyWriter& writer, bool resp3, int depth, Random& random) {
  const std::string bytes = RandomBytes(random.Below(random.OneIn(30) ? 40000 : 20), random);
  const auto number = static_cast<int64_t>(random.Next());
  size_t count = random.Below(5);
  Reply aggregate{Type::kArray};
  switch (random.Below(depth < 4 ? 7 : 4)) {
    case 0:
      writer.Bulk(bytes);
      return {Type::kBulk, bytes};
    case 1:
      writer.Integer(number);
      return {Type::kInteger, std::to_string(number)};
    case 2:
      writer.Null();
      return {};
    case 3:
      writer.Verbatim(bytes);
      return resp3 ? Reply{Type::kVerbatim, "txt:" + bytes} : Reply{Type::kBulk, bytes};
    case 4:
      writer.Map(count);
      count *= 2;
      if (resp3) aggregate.type = Type::kMap;
      break;
    case 5:
      writer.Set(count);
      if (resp3) aggregate.type = Type::kSet;
      break;
    default:
      writer.Array(count);
  }
  while (count-- > 0) aggregate.elements.push_back(WriteRandom(writer, resp3, depth + 1, random));
  return aggregate;
}

Result<std::optional<Reply>> ParseOne(std::string_view bytes) {
  return resp::ReplyParser().Parse(bytes);
}

TEST(Replies, SurviveWritingAndReadingInAnyPieces) {
  ForEachSeed(200, [](Random& random) {
    const bool resp3 = random.OneIn(2);
    resp::OutputBuffer output;
    resp::ReplyWriter writer(output, resp3 ? Protocol::kResp3 : Protocol::kResp2);
    resp::ReplyParser parser;
    std::vector<Reply> written;
    std::vector<Reply> read;
    std::string pending;
    while (written.size() < 10 || !output.empty()) {
      if (written.size() < 10) written.push_back(WriteRandom(writer, resp3, 0, random));
      std::array<std::string_view, 1> oldest;
      ASSERT_EQ(output.Peek(oldest), 1);
      const std::string_view piece = oldest[0].substr(0, random.Below(random.OneIn(4) ? 30000 : 9));
      pending += piece;
      output.Consume(piece.size());

      std::string_view rest = pending;
      while (std::optional<Reply> reply = *parser.Parse(rest)) read.push_back(*reply);
      pending = std::string(rest);
    }
    EXPECT_TRUE(read == written);
    EXPECT_EQ(pending, "");
  });
}

TEST(ReplyParser, ReadsTheTypesThatOnlyServersOfResp3Send) {
  const Reply expected{Type::kPush,
                       "",
                       {{Type::kDouble, "1.5"},
                        {Type::kBoolean, "t"},
                        {Type::kBigNumber, "12345678901234567890123"},
                        {Type::kError, "ERR\r\n"}}};
  EXPECT_TRUE(*ParseOne(">4\r\n,1.5\r\n|1\r\n+ttl\r\n:1\r\n#t\r\n(12345678901234567890123\r\n"
                        "!5\r\nERR\r\n\r\n") == expected);
}

TEST(ReplyParser, RejectsWhatIsNotResp) {
  EXPECT_EQ(ErrorOf(ParseOne("HTTP/1.1\r\n")), "'HTTP/1.1' does not start a RESP value");
  EXPECT_EQ(ErrorOf(ParseOne(":x\r\n")), "':x' does not start a RESP value");
  EXPECT_EQ(ErrorOf(ParseOne("\r\n")), "'' does not start a RESP value");
  EXPECT_EQ(ErrorOf(ParseOne("$1\r\nabc\r\n")), "a string outruns its declared length");
  std::string deep;
  for (int i = 0; i < 200; ++i) deep += "*1\r\n";
  EXPECT_EQ(ErrorOf(ParseOne(deep)), "a reply is nested over 128 deep");
}

TEST(ReplyWriter, KeepsTextInsideItsLine) {
  resp::OutputBuffer output;
  resp::ReplyWriter writer(output, Protocol::kResp2);
  writer.Error("ERR no\r\n+OK");
  EXPECT_EQ(output.TakeAll(), "-ERR no  +OK\r\n");
  EXPECT_EQ(writer.error_code(), "ERR");
}

TEST(OutputBuffer, StopsGrowingAtItsLimit) {
  resp::OutputBuffer output;
  output.set_limit(100000);
  output.Append(std::string(90000, 'x'));
  EXPECT_FALSE(output.overflowed());
  for (int i = 0; i < 100; ++i) output.Append(std::string(90000, 'x'));
  EXPECT_TRUE(output.overflowed());
  EXPECT_LE(output.allocated(), resp::OutputBuffer::kChunkSize);
}

}  // namespace
}  // namespace shoal::test
