// A RESP connection that is kept up: dialled again when it ends or stalls, with each reply given to
// whoever sent its command. Commands whose connection ends get no reply.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <string>

#include "common/resp/reply_parser.h"
#include "sentinel/core/context.h"

namespace shoal::sentinel {

enum class Ending : uint8_t {
  kClosedByPeer,
  kRefused,
  kFailed,  // In any way that says nothing about the process at the other end.
};

class Link : Pinned {
 public:
  using OnReply = std::function<void(const resp::Reply&)>;

  // What a command is about. Periodic ones wait for the last of their topic, which bounds the
  // queue.
  enum class Topic : uint8_t { kOther, kPing, kInfo, kHello, kOpinion, kVote };

  // `greet` sends what each connection starts with. `on_push` takes what no command asked for.
  Link(Context& context, const std::string& group, std::function<void()> greet,
       OnReply on_push = {});
  ~Link() { Close(); }

  // Gives up a connection that has kept it waiting for longer than `patience`.
  void Maintain(const net::Endpoint& address, Milliseconds patience);
  // Does nothing unless the link is open.
  void Send(Command command, Topic topic = Topic::kOther, OnReply on_reply = {});
  void Close();

  void OnOpened(std::string local_ip);
  void OnReceived(const resp::Reply& reply);
  void OnEnded(Ending ending);

  const std::string& group() const { return group_; }
  bool is_open() const { return is_open_; }
  bool IsFreeFor(Topic topic) const;
  size_t pending() const { return pending_.size(); }
  const std::string& local_ip() const { return local_ip_; }
  SteadyTime heard_at() const { return heard_at_; }
  // The other end closed a working connection and has refused a new one, as a dead process does.
  bool is_peer_gone() const { return is_peer_gone_; }

 private:
  struct Pending {
    Topic topic;
    SteadyTime sent_at;
    OnReply on_reply;
  };

  void Reset();

  Context& context_;
  const std::string& group_;
  std::function<void()> greet_;
  OnReply on_push_;

  LinkId id_ = 0;  // Zero between connections.
  bool is_open_ = false;
  std::string local_ip_;
  std::deque<Pending> pending_;
  SteadyTime dialled_at_;
  SteadyTime heard_at_;
  SteadyTime next_dial_at_;
  Milliseconds redial_pause_{};

  bool has_answered_ = false;  // On this connection.
  bool was_hung_up_on_ = false;
  bool is_peer_gone_ = false;
};

}  // namespace shoal::sentinel
