#include "node/values/list.h"

namespace shoal {

List List::Clone() const {
  List copy;
  if (const Listpack* pack = form_.compact()) {
    copy.form_.Become(*pack);
  } else {
    copy.form_.Become(std::make_unique<Quicklist>(*form_.large()));
  }
  return copy;
}

size_t List::size() const {
  const Listpack* pack = form_.compact();
  return pack != nullptr ? pack->size() : form_.large()->size();
}

std::string_view List::encoding_name() const {
  return form_.compact() != nullptr ? "listpack" : "quicklist";
}

void List::Visit(size_t index, size_t count, Direction direction, ElementVisitor visit) const {
  if (const Quicklist* nodes = form_.large()) return nodes->Visit(index, count, direction, visit);
  form_.compact()->Visit(index, count, direction, visit);
}

void List::VisitAll(Direction direction, ElementVisitor visit) const {
  const size_t count = size();
  Visit(direction == Direction::kForward ? 0 : count - 1, count, direction, visit);
}

void List::Insert(size_t index, std::string_view text, ListLimits limits) {
  MakeRoom(1, text, limits);
  if (Listpack* pack = form_.compact()) return pack->Insert(pack->Seek(index), text);
  form_.large()->Insert(index, text);
}

void List::Replace(size_t index, std::string_view text, ListLimits limits) {
  MakeRoom(0, text, limits);
  if (Listpack* pack = form_.compact()) return pack->Replace(pack->Seek(index), text);
  form_.large()->Replace(index, text);
  Shrink(limits);
}

void List::Erase(size_t index, size_t count, ListLimits limits) {
  if (Listpack* pack = form_.compact()) return pack->Erase(pack->Seek(index), count);
  form_.large()->Erase(index, count);
  Shrink(limits);
}

size_t List::EraseEqual(std::string_view text, size_t limit, Direction direction,
                        ListLimits limits) {
  if (Listpack* pack = form_.compact()) return pack->EraseEqual(text, limit, direction);
  const size_t erased = form_.large()->EraseEqual(text, limit, direction);
  Shrink(limits);
  return erased;
}

void List::Append(Listpack elements, ListLimits limits) {
  if (Listpack* pack = form_.compact()) {
    const size_t bytes = (pack->empty() ? 0 : pack->byte_size()) + elements.byte_size();
    if (limits.Allows(pack->size() + elements.size(), bytes)) {
      return pack->empty() ? form_.Become(std::move(elements)) : pack->Append(elements);
    }
    if (elements.empty()) return;
    form_.Become(std::make_unique<Quicklist>(std::move(*pack), limits));
  }
  form_.large()->Append(std::move(elements));
}

void List::MakeRoom(size_t more_elements, std::string_view text, ListLimits limits) {
  Listpack* pack = form_.compact();
  if (pack != nullptr &&
      !limits.Allows(pack->size() + more_elements, pack->byte_size() + Listpack::CostOf(text))) {
    form_.Become(std::make_unique<Quicklist>(std::move(*pack), limits));
  }
}

void List::Shrink(ListLimits limits) {
  Listpack* only = form_.large()->only_node();
  if (only != nullptr && limits.Allows(only->size() * 2, only->byte_size() * 2)) {
    form_.Become(std::move(*only));
  }
}

bool List::WalkBlocks(BlockPosition& position, BlockVisitor visit) {
  if (position.is_start()) form_.WalkLarge(visit);
  if (Quicklist* nodes = form_.large()) return nodes->WalkBlocks(position.index, visit);
  form_.compact()->WalkBlocks(visit);
  return false;
}

}  // namespace shoal
