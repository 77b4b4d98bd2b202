// A thread-safe cache that forgets what was used longest ago.

#ifndef LACUNA_SERVER_LRU_CACHE_H_
#define LACUNA_SERVER_LRU_CACHE_H_

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <utility>

namespace lacuna::server {

// Values are shared, so one that is forgotten lives on for those who are using it.
template <typename Value>
class LruCache {
 public:
  LruCache(std::int64_t max_bytes, std::size_t max_entries)
      : max_bytes_(max_bytes), max_entries_(max_entries) {}

  // Null if absent.
  std::shared_ptr<const Value> Find(const std::string& key) {
    const std::scoped_lock lock(mutex_);
    const auto found = places_.find(key);
    if (found == places_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, found->second);
    return found->second->value;
  }

  // A value that is larger than the whole cache is not kept. Equal keys must mean equal values.
  void Insert(const std::string& key, std::shared_ptr<const Value> value, std::int64_t bytes) {
    if (bytes > max_bytes_ || Find(key)) return;
    std::list<Entry> evicted;  // Outlives the lock, because freeing is slow.
    const std::scoped_lock lock(mutex_);
    if (places_.contains(key)) return;
    entries_.push_front({key, std::move(value), bytes});
    places_.emplace(key, entries_.begin());
    bytes_ += bytes;
    while (bytes_ > max_bytes_ || entries_.size() > max_entries_) {
      bytes_ -= entries_.back().bytes;
      places_.erase(entries_.back().key);
      evicted.splice(evicted.end(), entries_, std::prev(entries_.end()));
    }
  }

  std::int64_t bytes() const {
    const std::scoped_lock lock(mutex_);
    return bytes_;
  }

 private:
  struct Entry {
    std::string key;
    std::shared_ptr<const Value> value;
    std::int64_t bytes;
  };

  const std::int64_t max_bytes_;
  const std::size_t max_entries_;
  mutable std::mutex mutex_;
  std::list<Entry> entries_;  // The most recently used comes first.
  std::unordered_map<std::string, typename std::list<Entry>::iterator> places_;
  std::int64_t bytes_ = 0;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_LRU_CACHE_H_
