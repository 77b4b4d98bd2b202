// The arrays that callers have uploaded.

#ifndef LACUNA_SERVER_RESOURCES_UPLOADS_H_
#define LACUNA_SERVER_RESOURCES_UPLOADS_H_

#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <string>

#include "server/resources/blob.h"
#include "server/resources/lru_cache.h"

namespace lacuna::server {

// Each goes by its digest, or by a ticket if its sender chose not to wait for hashing. Once such an
// array has been used, the next one takes its place and so its pages, which are already resident.
class Uploads : public LruCache<Blob> {
 public:
  using LruCache::LruCache;

  static std::string TicketKey(const std::string& ticket) { return "ticket " + ticket; }

  // If the digest is unknown, it first hashes the used tickets' arrays that have this many bytes.
  std::shared_ptr<const Blob> FindDigest(const std::string& digest, double bytes);

  void NoteUsed(const std::string& ticket_key, std::int64_t bytes);
  void ForgetUsedTickets();

 private:
  struct Used {
    std::string key;
    std::int64_t bytes;
  };

  std::mutex used_mutex_;
  std::deque<Used> used_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_UPLOADS_H_
