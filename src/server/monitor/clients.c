#include "server/monitor/clients.h"

#include <arpa/inet.h>
#include <stdio.h>

void srv_clients_add(srv_clients *clients, srv_client *client) {
    client->active_at = time(NULL);
    pthread_mutex_lock(&clients->lock);
    client->next = clients->first;
    client->link = &clients->first;
    if (client->next)
        client->next->link = &client->next;
    clients->first = client;
    pthread_mutex_unlock(&clients->lock);
}

void srv_clients_remove(srv_clients *clients, srv_client *client) {
    pthread_mutex_lock(&clients->lock);
    assert(*client->link == client);
    *client->link = client->next;
    if (client->next)
        client->next->link = client->link;
    pthread_mutex_unlock(&clients->lock);
}

srv_host srv_host_of(const srv_client *client) {
    const srv_address *address = &client->address;
    srv_host host = {"unix"};
    if (address->any.sa_family == AF_INET) {
        inet_ntop(AF_INET, &address->v4.sin_addr, host.text, sizeof host.text);
        host.port = ntohs(address->v4.sin_port);
    } else if (address->any.sa_family == AF_INET6) {
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host.text, sizeof host.text);
        host.port = ntohs(address->v6.sin6_port);
    }
    return host;
}

void srv_spell_address(const srv_client *client, char *text, size_t capacity) {
    const char *path = client->listener ? client->listener->path : client->path;
    const char *transport = client->is_udp ? "udp" : "tcp";
    srv_host host = srv_host_of(client);
    if (path)
        snprintf(text, capacity, "unix:%s", path);
    else if (client->address.any.sa_family == AF_INET6)
        snprintf(text, capacity, "%s6:[%s]:%u", transport, host.text, host.port);
    else
        snprintf(text, capacity, "%s:%s:%u", transport, host.text, host.port);
}
