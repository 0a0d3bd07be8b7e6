/* A loader throws while a second thread waits for it. Each line printed is something observed. */
#include <mlclock/cache.h>

#include <atomic>
#include <chrono>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <string>
#include <thread>

#include <sys/syscall.h>
#include <unistd.h>

namespace {

mlc_cache *cache;
std::thread follower;
std::atomic<long> follower_id;
mlc_status follower_status;

mlc_status load_teal(void *, mlc_bytes, mlc_item *item, mlc_error *) {
    return mlc_item_set(item, "teal", 4);
}

void follow() {
    mlc_item item = {};
    follower_id = syscall(SYS_gettid);
    follower_status =
        mlc_cache_get_or_load(cache, mlc_string("colour"), load_teal, nullptr, &item, nullptr);
    mlc_item_free(&item);
}

/* No lock is held during a load, so the follower can sleep only by waiting for the result. */
bool follower_is_asleep() {
    std::ifstream file("/proc/self/task/" + std::to_string(follower_id) + "/stat");
    std::string line;
    return std::getline(file, line) && line.find(") S ") != std::string::npos;
}

mlc_status load_and_throw(void *, mlc_bytes, mlc_item *, mlc_error *) {
    follower = std::thread(follow);
    while (!follower_is_asleep())
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    throw std::runtime_error("the database is down");
}

} // namespace

int main() {
    mlc_cache_options options = {};
    options.memory_bytes = 8 << 20;
    if (mlc_cache_create(&options, &cache, nullptr) != MLC_OK)
        return 1;
    mlc_bytes key = mlc_string("colour");
    mlc_item item = {};
    try {
        mlc_cache_get_or_load(cache, key, load_and_throw, nullptr, &item, nullptr);
    } catch (const std::runtime_error &error) {
        std::cout << "caught: " << error.what() << '\n';
    }
    follower.join();
    if (follower_status == MLC_CANCELLED)
        std::cout << "the follower was cancelled\n";
    if (mlc_cache_get(cache, key, &item, nullptr) == MLC_NOT_FOUND)
        std::cout << "nothing was stored\n";
    if (mlc_cache_get_or_load(cache, key, load_teal, nullptr, &item, nullptr) == MLC_OK)
        std::cout << "loaded: " << item.data << '\n';
    if (mlc_cache_put(cache, key, mlc_string("plum"), 0, nullptr) == MLC_OK &&
        mlc_cache_get(cache, key, &item, nullptr) == MLC_OK)
        std::cout << "replaced: " << item.data << '\n';
    mlc_item_free(&item);
    mlc_cache_free(cache);
}
