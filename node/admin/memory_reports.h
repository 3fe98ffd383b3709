// What a node says of its memory: INFO memory, and MEMORY.
#pragma once

#include "common/net/event_loop.h"
#include "node/engine/engine.h"
#include "node/keyspace/defragmenter.h"

namespace shoal {

class MemoryReports : Pinned {
 public:
  MemoryReports(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
                Defragmenter& defragmenter);

  // Once the node has been set up, and before it loads its data.
  void NoteStart();

 private:
  struct Figures;

  Figures Measure() const;
  // Of what can change after the start.
  uint64_t CountOverhead() const;
  void Describe(InfoFields& fields) const;
  void DescribeDefragmentation(InfoFields& fields) const;
  void GiveStatistics(Call& call) const;
  void GiveAdvice(Call& call) const;

  Keyspace& keyspace_;
  MemoryLimit& memory_;
  Defragmenter& defragmenter_;
};

}  // namespace shoal
