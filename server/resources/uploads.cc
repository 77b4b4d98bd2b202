#include "server/resources/uploads.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "server/resources/sha256.h"

namespace lacuna::server {

std::shared_ptr<const Blob> Uploads::FindDigest(const std::string& digest, double bytes) {
  if (std::shared_ptr<const Blob> known = Find(digest)) return known;
  std::vector<std::string> keys;
  {
    const std::scoped_lock lock(used_mutex_);
    for (const Used& used : used_) {
      if (static_cast<double>(used.bytes) == bytes) keys.push_back(used.key);
    }
  }
  for (const std::string& key : keys) {
    std::shared_ptr<const Blob> blob = Find(key);
    if (!blob) continue;
    Sha256 hash;
    hash.Add(blob->bytes());
    const std::string own = hash.Finish();
    Rename(key, own);
    if (own == digest) return blob;
  }
  return nullptr;
}

void Uploads::NoteUsed(const std::string& ticket_key, std::int64_t bytes) {
  constexpr std::size_t kMostUsed = 16;  // Older ones leave the cache in the ordinary way.
  const std::scoped_lock lock(used_mutex_);
  if (std::ranges::count(used_, ticket_key, &Used::key) == 0) used_.push_back({ticket_key, bytes});
  if (used_.size() > kMostUsed) used_.pop_front();
}

void Uploads::ForgetUsedTickets() {
  std::unique_lock lock(used_mutex_);
  const std::deque<Used> forgotten = std::exchange(used_, {});
  lock.unlock();
  for (const Used& used : forgotten) Erase(used.key);
}

}  // namespace lacuna::server
