#include "node/engine/client.h"

namespace shoal {

size_t Client::CountMemory() const {
  const auto [watches, subscriptions, prefixes, blockage] = session.footprint;
  return sizeof(Client) + link.buffered_input().capacity + output.allocated() +
         (session.transaction ? session.transaction->bytes : 0) + watches + subscriptions +
         prefixes + blockage;
}

void Client::Resume(FunctionRef<void(resp::ReplyWriter&)> write_reply) {
  if (state != State::kSuspended && state != State::kBlocked) return;
  if (owed_reply) {
    resp::ReplyWriter reply = Replier();
    write_reply(reply);
  }
  state = State::kActive;
  link.Wake();
}

void Clients::Add(Client& client) {
  client.id = ++last_id_;
  by_id_[client.id] = &client;
  prepare_(client);
}

void Clients::Remove(Client& client) {
  Reset(client);
  by_id_.erase(client.id);
}

void Clients::Reset(Client& client) {
  for (const auto& forget : forgetters_) forget(client);
  client.session = {};
  prepare_(client);
}

void Clients::Push(Client& client, FunctionRef<void(resp::ReplyWriter&)> write) {
  if (client.is_closing()) return;
  resp::ReplyWriter writer(&client == running_ ? held_pushes_ : client.output,
                           client.session.protocol);
  write(writer);
  client.link.Wake();
}

Client* Clients::Find(ClientId id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second;
}

Suspension::Suspension(const Clients& clients, Client& client)
    : clients_(&clients), id_(client.id) {
  client.state = Client::State::kSuspended;
}

void Suspension::Resume(FunctionRef<void(resp::ReplyWriter&)> write_reply) const {
  if (Client* client = clients_->Find(id_)) client->Resume(write_reply);
}

}  // namespace shoal
