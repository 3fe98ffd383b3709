// Sends requests to a server on this host as fast as it answers them. The requests are rendered
// beforehand and the sockets are polled without sleeping, so the server is never woken by, or kept
// waiting for, the load. An endless load does sleep: it measures waits, and leaves the server's
// background work a core. Every reply is compared with the one expected.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <string>
#include <vector>

#include "common/base/clock.h"
#include "common/base/files.h"
#include "common/base/numbers.h"
#include "common/base/random.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr std::string_view kUsage =
    "usage: load-generator PORT CONNECTIONS PIPELINE REQUESTS KEYS random|sequential|endless REPLY "
    "WORD...\n"
    "In a word, {n} becomes a number below KEYS, {n/N} that divided by N, and {r} a random "
    "number,\n"
    "each of 12 digits; {d} becomes the last digit of {n}. REPLY is that of each request.\n"
    "With endless, random requests are repeated until SIGTERM. It prints the seconds that it ran,\n"
    "and the longest that a reply took.\n";
constexpr size_t kFixedArguments = 7;
constexpr Seconds kSilenceLimit{20};

volatile std::sig_atomic_t is_stopped = 0;

struct Workload {
  uint16_t port;
  size_t connections;
  size_t pipeline;
  size_t requests;
  size_t keys;
  bool sequential;
  bool endless;
  std::string_view reply;
  std::span<const std::string_view> words;
};

std::optional<Workload> ParseWorkload(std::span<const std::string_view> arguments) {
  if (arguments.size() <= kFixedArguments) return std::nullopt;
  const auto count = [&](size_t i) { return ParseDigits<size_t>(arguments[i]).value_or(0); };
  const Workload workload{ParseDigits<uint16_t>(arguments[0]).value_or(0),
                          count(1),
                          count(2),
                          count(3),
                          count(4),
                          arguments[5] == "sequential",
                          arguments[5] == "endless",
                          arguments[6],
                          arguments.subspan(kFixedArguments)};
  const bool valid = workload.port > 0 && workload.connections > 0 && workload.pipeline > 0 &&
                     workload.keys > 0 && workload.requests % workload.pipeline == 0;
  return valid ? std::optional(workload) : std::nullopt;
}

std::string Filled(std::string_view form, size_t number, Random& random) {
  constexpr uint64_t kLeastOf12Digits = 100'000'000'000;
  const size_t open = form.find('{');
  if (open == std::string_view::npos) return std::string(form);
  const std::string_view name = form.substr(open + 1, form.find('}') - open - 1);
  if (name == "r") number = kLeastOf12Digits + random.Below(kLeastOf12Digits);
  if (name.starts_with("n/"))
    number /= std::max<size_t>(ParseDigits<size_t>(name.substr(2)).value_or(1), 1);
  return std::string(form).replace(
      open, name.size() + 2,
      name == "d" ? std::to_string(number % 10) : fmt::format("{:012}", number));
}

// Every request comes out the same length.
std::string Render(const Workload& workload) {
  Random random(1);
  std::string bytes;
  for (size_t i = 0; i < workload.requests; ++i) {
    const size_t number = workload.sequential ? i % workload.keys : random.Below(workload.keys);
    bytes += fmt::format("*{}\r\n", workload.words.size());
    for (const std::string_view form : workload.words) {
      const std::string word = Filled(form, number, random);
      bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
    }
  }
  return bytes;
}

class Sender {
 public:
  Status Connect(uint16_t port) {
    socket_ = FileDescriptor(socket(AF_INET, SOCK_STREAM, 0));
    const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    const int on = 1;
    if (setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
      return Fail("cannot connect to port {}: {}", port, LastSystemError());
    }
    return {};
  }

  bool is_idle() const { return awaited_.empty(); }
  int descriptor() const { return socket_.get(); }

  std::chrono::duration<double> longest_wait() const { return longest_wait_; }

  Status Send(std::string_view batch, std::string_view replies) {
    sent_at_ = std::chrono::steady_clock::now();
    awaited_ = replies;
    return WriteAll(socket_, batch);
  }

  // Returns how many bytes had arrived.
  Result<size_t> Receive(std::span<char> room) {
    const ssize_t count = recv(socket_.get(), room.data(), room.size(), MSG_DONTWAIT);
    if (count < 0 && errno == EAGAIN) return 0;
    if (count <= 0) return Fail("the server closed a connection");
    const std::string_view received(room.data(), count);
    if (!awaited_.starts_with(received)) return Fail("unexpected reply: {}", Quoted(received));
    awaited_.remove_prefix(count);
    longest_wait_ = std::max(longest_wait_, std::chrono::steady_clock::now() - sent_at_);
    return count;
  }

 private:
  FileDescriptor socket_;
  std::string_view awaited_;
  SteadyTime sent_at_;
  SteadyTime::duration longest_wait_{};
};

Status ConnectAll(std::span<Sender> senders, uint16_t port) {
  for (Sender& sender : senders) {
    if (Status connected = sender.Connect(port); !connected) return connected;
  }
  return {};
}

// Gives each sender that has all its replies the next batch. Returns how many bytes had arrived.
Result<size_t> Exchange(std::span<Sender> senders, std::string_view& unsent, size_t batch_size,
                        std::string_view replies, std::span<char> room) {
  size_t total = 0;
  for (Sender& sender : senders) {
    const Result<size_t> received = sender.is_idle() ? 0 : sender.Receive(room);
    if (!received) return received.error();
    total += *received;
    if (!sender.is_idle() || unsent.empty()) continue;
    if (const Status sent = sender.Send(unsent.substr(0, batch_size), replies); !sent)
      return sent.error();
    unsent.remove_prefix(batch_size);
  }
  return total;
}

void SleepUntilReply(std::span<const Sender> senders) {
  constexpr int kLongestSleepMs = 100;
  std::vector<pollfd> sockets;
  for (const Sender& sender : senders) sockets.push_back({sender.descriptor(), POLLIN});
  poll(sockets.data(), sockets.size(), kLongestSleepMs);
}

Status Run(const Workload& workload) {
  const std::string requests = Render(workload);
  const size_t batch_size = requests.size() / workload.requests * workload.pipeline;
  std::string replies;
  for (size_t i = 0; i < workload.pipeline; ++i) replies += workload.reply;
  std::vector<char> room(replies.size());
  std::vector<Sender> senders(workload.connections);
  if (Status connected = ConnectAll(senders, workload.port); !connected) return connected;

  const SteadyTime start = std::chrono::steady_clock::now();
  SteadyTime last_progress = start;
  std::string_view unsent = requests;
  const std::string_view after_last = unsent.substr(0, workload.endless ? SIZE_MAX : 0);
  size_t awaited = workload.endless ? SIZE_MAX : workload.reply.size() * workload.requests;
  while (awaited > 0 && is_stopped == 0) {
    const Result<size_t> received = Exchange(senders, unsent, batch_size, replies, room);
    if (!received) return received.error();
    awaited -= *received;
    if (unsent.empty()) unsent = after_last;
    if (workload.endless) SleepUntilReply(senders);
    const SteadyTime now = std::chrono::steady_clock::now();
    if (*received > 0) last_progress = now;
    if (now - last_progress > kSilenceLimit) return Fail("the server has stopped answering");
  }
  fmt::print("{} {}\n", std::chrono::duration<double>(last_progress - start).count(),
             std::ranges::max_element(senders, {}, &Sender::longest_wait)->longest_wait().count());
  return {};
}

}  // namespace
}  // namespace shoal

int main(int argc, char** argv) {
  const std::vector<std::string_view> arguments(argv + 1, argv + argc);
  std::signal(SIGTERM, [](int) { shoal::is_stopped = 1; });
  const auto workload = shoal::ParseWorkload(arguments);
  const shoal::Status status = workload ? shoal::Run(*workload) : shoal::Error(shoal::kUsage);
  if (status) return 0;
  std::fprintf(stderr, "%s\n", status.error().message.c_str());
  return 1;
}
