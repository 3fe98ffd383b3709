#include "node/engine/client.h"

namespace shoal {

void Clients::Add(Client& client) {
  client.id = ++last_id_;
  by_id_[client.id] = &client;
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
  Client* client = clients_->Find(id_);
  if (client == nullptr || client->state != Client::State::kSuspended) return;
  if (client->owed_reply) {
    resp::ReplyWriter reply = client->Replier();
    write_reply(reply);
  }
  client->state = Client::State::kActive;
  client->link.Wake();
}

}  // namespace shoal
