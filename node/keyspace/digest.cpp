#include "node/keyspace/digest.h"

#include "common/base/secrets.h"
#include "common/base/text.h"
#include "node/keyspace/collections.h"

namespace shoal {
namespace {

class Digest {
 public:
  std::string_view bytes() const { return bytes_; }

  // For parts whose order does not matter, and for those whose order does.
  Digest& Merge(std::string_view part) {
    const std::string hashed = Sha1(part);
    for (size_t i = 0; i < bytes_.size(); ++i) bytes_[i] = static_cast<char>(bytes_[i] ^ hashed[i]);
    return *this;
  }
  Digest& Append(std::string_view part) {
    bytes_ = Sha1(Merge(part).bytes());
    return *this;
  }

  void AppendNumber(uint32_t number) {
    std::string big_endian;
    for (int shift = 24; shift >= 0; shift -= 8) big_endian += static_cast<char>(number >> shift);
    Append(big_endian);
  }

 private:
  std::string bytes_ = std::string(kSha1Size, '\0');
};

void AddTo(Digest& digest, const List& list) {
  list.VisitAll(Direction::kForward, [&](std::string_view element) {
    digest.Append(element);
    return true;
  });
}

void AddTo(Digest& digest, const Set& set) {
  set.ForEach([&](std::string_view member) { digest.Merge(member); });
}

void AddTo(Digest& digest, const SortedSet& set) {
  set.ForEach([&](std::string_view member, double score) {
    digest.Merge(Digest().Append(member).Append(FormatDouble(score)).bytes());
  });
}

void AddTo(Digest& digest, const Hash& hash) {
  hash.ForEach([&](const Hash::Field& field) {
    Digest pair;
    pair.Append(field.name.text()).Append(field.value.text());
    if (field.deadline) pair.Merge("!!hexpire!!");
    digest.Merge(pair.bytes());
  });
}

void AddTo(Digest& digest, const Stream& stream) {
  stream.Visit({}, Direction::kForward, [&](const Stream::Entry& entry) {
    digest.Append(fmt::format("{}.{}", entry.id.time, entry.id.sequence));
    entry.ForEachText([&](std::string_view text) { digest.Append(text); });
    return true;
  });
}

Digest With(Digest digest, const Entry& entry) {
  digest.AppendNumber(static_cast<uint32_t>(entry.type()));
  if (entry.type() == ValueType::kString) {
    digest.Append(StringText(entry.string()).view());
  } else {
    VisitCollection(entry, [&](const auto& collection) { AddTo(digest, collection); });
  }
  if (entry.deadline()) digest.Merge("!!expire!!");
  return digest;
}

}  // namespace

std::string DigestOfValue(const Entry* entry) {
  return ToHex((entry != nullptr ? With({}, *entry) : Digest()).bytes());
}

std::string DigestOfAll(Keyspace& keyspace) {
  Digest all;
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    const KeyStore& store = keyspace[index].store();
    if (store.size() > 0) all.AppendNumber(index);
    store.ForEach(
        [&](const Entry& entry) { all.Merge(With(Digest().Append(entry.key()), entry).bytes()); });
  }
  return ToHex(all.bytes());
}

}  // namespace shoal
