#include "common/net/resolver.h"

#include <netdb.h>

#include <array>
#include <mutex>
#include <thread>

namespace shoal::net {
namespace {

// IPv4 if the name has both, since that is what replicas and hellos most often say.
Result<std::string> Resolve(const std::string& name) {
  const addrinfo wanted{.ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  if (const int error = getaddrinfo(name.c_str(), nullptr, &wanted, &list); error != 0) {
    return Error(gai_strerror(error));
  }
  const addrinfo* chosen = list;
  for (const addrinfo* each = list; each != nullptr; each = each->ai_next) {
    if (each->ai_family == AF_INET && chosen->ai_family != AF_INET) chosen = each;
  }
  std::array<char, NI_MAXHOST> ip{};
  const int error = getnameinfo(chosen->ai_addr, chosen->ai_addrlen, ip.data(), ip.size(), nullptr,
                                0, NI_NUMERICHOST);
  freeaddrinfo(list);
  if (error != 0) return Error(gai_strerror(error));
  return std::string(ip.data());
}

}  // namespace

// A lookup cannot be interrupted, so its thread may outlive the loop.
struct Resolver::Mailbox {
  std::mutex mutex;
  EventLoop* loop = nullptr;
};

Resolver::Resolver(EventLoop& loop, OnAnswer on_answer)
    : on_answer_(std::move(on_answer)), mailbox_(std::make_shared<Mailbox>()) {
  mailbox_->loop = &loop;
}

Resolver::~Resolver() {
  const std::scoped_lock lock(mailbox_->mutex);
  mailbox_->loop = nullptr;
}

void Resolver::LookUp(std::string name) {
  waiting_.push_back(std::move(name));
  StartNext();
}

void Resolver::StartNext() {
  if (waiting_.empty() || running_ == kThreadLimit) return;
  ++running_;
  std::thread([this, mailbox = mailbox_, name = std::move(waiting_.front())] {
    const Result<std::string> ip = Resolve(name);
    const std::scoped_lock lock(mailbox->mutex);
    if (mailbox->loop == nullptr) return;
    mailbox->loop->Post([this, name, ip] {
      --running_;
      StartNext();
      on_answer_(name, ip);
    });
  }).detach();
  waiting_.pop_front();
}

}  // namespace shoal::net
