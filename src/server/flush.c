/* flush_all. */
#include "server/store.h"

static void clear(srv_server *server) {
    mlc_cache_clear(server->cache);
    srv_sizing_see_flush(&server->sizing);
}

void srv_flush(srv_thread *thread, srv_ttl delay) {
    srv_server *server = thread->server;
    srv_count(thread, SRV_cmd_flush, 1);
    pthread_mutex_lock(&server->lock);
    server->flush_at = delay > 0 ? time(NULL) + delay : 0;
    if (delay <= 0)
        clear(server);
    pthread_mutex_unlock(&server->lock);
}

/* A delayed flush needs no timer: the first request after its time carries it out. Every other
 * thread waits here until that is done, so none serves a flushed item or loses a newer one. */
void srv_flush_if_due(srv_server *server) {
    time_t due = server->flush_at;
    if (!due || time(NULL) < due)
        return;
    pthread_mutex_lock(&server->lock);
    if (server->flush_at == due) {
        clear(server);
        server->flush_at = 0;
    }
    pthread_mutex_unlock(&server->lock);
}
