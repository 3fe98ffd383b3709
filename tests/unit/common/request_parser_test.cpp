#include "common/resp/request_parser.h"

#include <fmt/core.h>

#include "common/base/text.h"
#include "tests/seeds.h"

namespace shoal::test {
namespace {

using Request = std::vector<std::string>;
using Outcome = resp::RequestParser::Outcome;

constexpr resp::RequestLimits kLimits{.bulk_length = size_t{512} << 20};

struct Parsed {
  std::vector<Request> requests;
  std::string error;

  bool operator==(const Parsed&) const = default;
};

// Each attempt gets a fresh copy of the bytes, so a view kept from an earlier one would dangle.
Parsed ParseInPieces(std::string_view stream, FunctionRef<size_t()> next_size,
                     resp::RequestLimits limits = kLimits) {
  resp::RequestParser parser;
  Parsed parsed;
  std::string pending;
  while (!stream.empty()) {
    const std::string_view piece = stream.substr(0, next_size());
    stream.remove_prefix(piece.size());
    pending += piece;
    while (true) {
      const std::vector<char> moved(pending.begin(), pending.end());
      resp::ArgumentStore store;
      const auto [outcome, size] = parser.Parse({moved.data(), moved.size()}, limits, store);
      if (outcome != Outcome::kComplete) EXPECT_TRUE(store.views.empty());
      if (outcome == Outcome::kMalformed) return {parsed.requests, parser.error()};
      if (outcome == Outcome::kIncomplete) break;
      parsed.requests.emplace_back(store.views.begin(), store.views.end());
      pending.erase(0, size);
    }
  }
  return parsed;
}

Parsed ParseWhole(std::string_view stream, resp::RequestLimits limits = kLimits) {
  return ParseInPieces(stream, [] { return std::string_view::npos; }, limits);
}

std::string AsArray(const Request& request) {
  std::string bytes = fmt::format("*{}\r\n", request.size());
  for (const std::string& word : request) bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
  return bytes;
}

std::string AsInline(const Request& request, Random& random) {
  std::string line;
  for (const std::string& word : request) {
    line += '"';
    for (const char byte : word) line += "\\x" + ToHex({&byte, 1});
    line += random.OneIn(2) ? "\" " : "\"\t ";
  }
  return line + (random.OneIn(2) ? "\r\n" : "\n");
}

std::string RandomStream(Random& random, std::vector<Request>& requests) {
  std::string stream;
  for (uint64_t i = random.Below(12); i > 0; --i) {
    Request& request = requests.emplace_back(random.Below(random.OneIn(8) ? 14 : 4));
    for (std::string& word : request)
      word = RandomBytes(random.Below(random.OneIn(8) ? 150 : 6), random);
    stream += random.OneIn(4) ? AsInline(request, random) : AsArray(request);
  }
  return stream;
}

TEST(RequestParser, FindsTheSameRequestsHoweverTheBytesArrive) {
  ForEachSeed(400, [](Random& random) {
    Parsed expected;
    const std::string stream = RandomStream(random, expected.requests);
    EXPECT_EQ(ParseWhole(stream), expected);
    EXPECT_EQ(ParseInPieces(stream, [] { return 1; }), expected);
    EXPECT_EQ(ParseInPieces(stream, [&] { return 1 + random.Below(40); }), expected);
  });
}

TEST(RequestParser, JudgesDamagedBytesTheSameHoweverTheyArrive) {
  ForEachSeed(1500, [](Random& random) {
    std::vector<Request> unused;
    std::string stream = RandomStream(random, unused);
    for (int i = 0; i < 3 && !stream.empty(); ++i) {
      stream.replace(random.Below(stream.size()), random.Below(3),
                     RandomBytes(random.Below(3), random));
    }
    EXPECT_EQ(ParseInPieces(stream, [&] { return 1 + random.Below(9); }), ParseWhole(stream));
  });
}

TEST(RequestParser, ReadsInlineCommandsAsTyped) {
  EXPECT_EQ(ParseWhole("set  k 'it\\'s' \"a\\tb\" x\"y z\"\r\n\r\nPING\n").requests,
            (std::vector<Request>{{"set", "k", "it's", "a\tb", "xy z"}, {}, {"PING"}}));
}

TEST(RequestParser, TakesAnArrayWithoutElementsAsNothing) {
  EXPECT_EQ(ParseWhole("*0\r\n*-1\r\n"), (Parsed{.requests = {{}, {}}}));
}

TEST(RequestParser, NamesWhatIsMalformed) {
  const std::string long_line(resp::kInlineLimit + 1, '1');
  const std::vector<std::pair<std::string, std::string>> cases{
      {"*x\r\n", "invalid multibulk length"},
      {"*01\r\n", "invalid multibulk length"},
      {"*2147483648\r\n", "invalid multibulk length"},
      {"*1\r\n:1\r\n", "expected '$', got ':'"},
      {"*1\r\n$-1\r\n", "invalid bulk length"},
      {"*1\r\n$\r\n", "invalid bulk length"},
      {"*1\r\n$536870913\r\n", "invalid bulk length"},
      {"*1\r\n$99999999999999999999\r\n", "invalid bulk length"},
      {"*1\r\n$1\r\nabc\r\n", "bulk string is longer than its declared length"},
      {"get \"k\n", "unbalanced quotes in request"},
      {"get 'k'x\n", "unbalanced quotes in request"},
      {long_line, "too big inline request"},
      {"*" + long_line, "too big mbulk count string"},
      {"*1\r\n$" + long_line, "too big bulk count string"},
  };
  for (const auto& [stream, cause] : cases) {
    EXPECT_EQ(ParseWhole(stream).error, "ERR Protocol error: " + cause) << Quoted(stream);
  }
}

TEST(RequestParser, HoldsAStrangerToSmallRequests) {
  constexpr resp::RequestLimits kStranger{kLimits.bulk_length, false};
  EXPECT_EQ(ParseWhole("*10\r\n$16384\r\n", kStranger).error, "");
  EXPECT_EQ(ParseWhole("*11\r\n", kStranger).error,
            "ERR Protocol error: unauthenticated multibulk length");
  EXPECT_EQ(ParseWhole("*1\r\n$16385\r\n", kStranger).error,
            "ERR Protocol error: unauthenticated bulk length");
}

TEST(RequestParser, ReservesNothingForLengthsThatAreOnlyDeclared) {
  resp::RequestParser parser;
  resp::ArgumentStore store;
  EXPECT_EQ(parser.Parse("*2147483647\r\n$536870912\r\n", kLimits, store).outcome,
            Outcome::kIncomplete);
  EXPECT_EQ(store.views.capacity(), 0);
}

}  // namespace
}  // namespace shoal::test
