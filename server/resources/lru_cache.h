// A thread-safe cache that forgets what was used longest ago.

#ifndef LACUNA_SERVER_RESOURCES_LRU_CACHE_H_
#define LACUNA_SERVER_RESOURCES_LRU_CACHE_H_

#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "server/resources/observer.h"

namespace lacuna::server {

// Values are shared, and one that somebody else holds is never forgotten.
template <typename Value>
class LruCache {
 public:
  LruCache(std::int64_t max_bytes, std::size_t max_entries)
      : max_bytes_(max_bytes), max_entries_(max_entries) {}

  // Null if absent.
  std::shared_ptr<const Value> Find(const std::string& key) {
    const std::scoped_lock lock(mutex_);
    const auto found = places_.find(key);
    ++(found == places_.end() ? figures_.misses : figures_.hits);
    if (found == places_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, found->second);
    return found->second->value;
  }

  // Returns false, and forgets nothing, if the values that are in use leave no room. Equal keys
  // must mean equal values.
  bool Insert(const std::string& key, std::shared_ptr<const Value> value, std::int64_t bytes) {
    Entries evicted;  // Outlives the lock, because freeing is slow.
    const std::scoped_lock lock(mutex_);
    if (const auto found = places_.find(key); found != places_.end()) {
      entries_.splice(entries_.begin(), entries_, found->second);
      return true;
    }
    std::vector<Place> victims;
    std::int64_t excess = figures_.bytes + bytes - max_bytes_;
    for (auto place = entries_.end();
         excess > 0 || entries_.size() - victims.size() >= max_entries_;) {
      if (place == entries_.begin()) return false;
      if ((--place)->in_use()) continue;
      victims.push_back(place);
      excess -= place->bytes;
    }
    for (const Place& victim : victims) Evict(victim, evicted);
    entries_.push_front({key, std::move(value), bytes});
    places_.emplace(key, entries_.begin());
    figures_.bytes += bytes;
    return true;
  }

  // Forgets the least recently used value that is not in use. Returns false if there is none.
  bool EvictOne() {
    Entries evicted;
    const std::scoped_lock lock(mutex_);
    for (auto place = entries_.end(); place != entries_.begin();) {
      if ((--place)->in_use()) continue;
      Evict(place, evicted);
      return true;
    }
    return false;
  }

  // Forgets a value, unless it is in use.
  void Erase(const std::string& key) {
    Entries evicted;
    const std::scoped_lock lock(mutex_);
    const auto found = places_.find(key);
    if (found != places_.end() && !found->second->in_use()) Evict(found->second, evicted);
  }

  // Gives a value a key that no other has.
  void Rename(const std::string& key, const std::string& fresh) {
    const std::scoped_lock lock(mutex_);
    const auto found = places_.find(key);
    if (found == places_.end() || places_.contains(fresh)) return;
    const Place place = found->second;
    places_.erase(found);
    place->key = fresh;
    places_.emplace(fresh, place);
  }

  Snapshot::Cache figures() const {
    const std::scoped_lock lock(mutex_);
    return figures_;
  }

 private:
  struct Entry {
    std::string key;
    std::shared_ptr<const Value> value;
    std::int64_t bytes;

    bool in_use() const { return value.use_count() > 1; }
  };
  using Entries = std::list<Entry>;
  using Place = typename Entries::iterator;

  void Evict(Place place, Entries& evicted) {
    figures_.bytes -= place->bytes;
    ++figures_.evictions;
    places_.erase(place->key);
    evicted.splice(evicted.end(), entries_, place);
  }

  const std::int64_t max_bytes_;
  const std::size_t max_entries_;
  mutable std::mutex mutex_;
  Entries entries_;  // The most recently used comes first.
  std::unordered_map<std::string, Place> places_;
  Snapshot::Cache figures_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_LRU_CACHE_H_
