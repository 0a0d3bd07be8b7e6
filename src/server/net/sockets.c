#include "server/net/sockets.h"

#include "base/text.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static bool open_socket(const srv_settings *settings, srv_sockets *sockets, srv_rules rules,
                        int type, const struct sockaddr *address, socklen_t bytes) {
    const int yes = 1;
    if (sockets->count == SRV_MAX_SOCKETS) {
        errno = EMFILE;
        return false;
    }
    int fd = socket(address->sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    /* Or an IPv6 wildcard would take the IPv4 port too, which has a socket of its own. */
    if (address->sa_family == AF_INET6)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &yes, sizeof yes);
    /* Accepted sockets inherit these. */
    if (address->sa_family != AF_UNIX && type == SOCK_STREAM) {
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
        setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &yes, sizeof yes);
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    }
    if (bind(fd, address, bytes) != 0 ||
        (type == SOCK_STREAM && listen(fd, (int)settings->backlog) != 0)) {
        int cause = errno;
        close(fd);
        errno = cause;
        return false;
    }
    srv_listener *listener = &sockets->items[sockets->count++];
    *listener = (srv_listener){{.fd = fd,
                                .is_udp = type == SOCK_DGRAM,
                                .path = settings->socket_path,
                                .state = "conn_listening"},
                               rules};
    memcpy(&listener->client.address, address, MLC_MIN((size_t)bytes, sizeof(srv_address)));
    return true;
}

static bool is_loopback(const struct sockaddr *address) {
    if (address->sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> IN_CLASSA_NSHIFT ==
           IN_LOOPBACKNET;
}

static void note_exposure(const srv_settings *settings, srv_sockets *sockets, srv_rules rules) {
    bool needs_certificate = rules.has_tls && rules.verification >= SRV_VERIFY_ALWAYS;
    sockets->is_open_to_all |= !needs_certificate && !settings->passwords_path;
    sockets->is_in_the_clear |= !rules.has_tls;
}

/* A hosts file may list one address twice, and the second bind would fail. */
static bool is_repeat(const struct addrinfo *first, const struct addrinfo *each) {
    while (first->ai_addrlen != each->ai_addrlen ||
           memcmp(first->ai_addr, each->ai_addr, each->ai_addrlen) != 0)
        first = first->ai_next;
    return first != each;
}

/* A name may have an IPv6 address on a machine that has none, so one that binds is enough. */
static mlc_status open_host(const srv_settings *settings, srv_sockets *sockets, srv_rules rules,
                            const char *host, unsigned port, int type, mlc_error *error) {
    char service[12], place[NI_MAXHOST + 32];
    struct addrinfo *found;
    snprintf(service, sizeof service, "%u", port);
    snprintf(place, sizeof place, "%s, %s port %u", host, type == SOCK_DGRAM ? "UDP" : "TCP", port);
    int failure = getaddrinfo(
        host, service, &(struct addrinfo){.ai_flags = AI_NUMERICSERV, .ai_socktype = type}, &found);
    if (failure)
        return mlc_fail(error, MLC_IO_FAILED, "%s: cannot resolve: %s", host,
                        gai_strerror(failure));
    size_t before = sockets->count;
    bool is_refused = false;
    for (const struct addrinfo *each = found; each && !is_refused; each = each->ai_next) {
        if (is_repeat(found, each))
            continue;
        if (open_socket(settings, sockets, rules, type, each->ai_addr, each->ai_addrlen)) {
            if (!is_loopback(each->ai_addr))
                note_exposure(settings, sockets, rules);
            continue;
        }
        is_refused = errno != EADDRNOTAVAIL && errno != EAFNOSUPPORT;
        mlc_error_set_errno(error, place, "listen");
    }
    freeaddrinfo(found);
    return is_refused || sockets->count == before ? MLC_IO_FAILED : MLC_OK;
}

/* Takes the words off the front of an address that set its rules apart from the others'. */
static mlc_status take_rules(const srv_settings *settings, mlc_text *address, srv_rules *rules,
                             mlc_error *error) {
    enum { NO_TLS, ANY_CLIENT, CERTIFIED_CLIENTS, FIRST_PROTOCOL };
    static const char words[] = "notls|btls|mtls|proto[negotiating]|proto[ascii]|proto[binary]";
    *rules = (srv_rules){settings->protocol, settings->tls.is_on, settings->tls.verification};
    size_t index;
    for (mlc_text rest = *address, word;
         mlc_text_split(&rest, ':', &word) && rest.data && mlc_name_in(word, words, &index);
         *address = rest) {
        if (index >= FIRST_PROTOCOL) {
            rules->protocol = (srv_protocol)(index - FIRST_PROTOCOL);
            continue;
        }
        if ((index != NO_TLS && !settings->tls.is_on) ||
            (index == CERTIFIED_CLIENTS && !settings->tls.authority_path))
            return mlc_fail(error, MLC_BAD_ARGUMENT, "-l %.*s: needs -Z%s", MLC_QUOTE(word),
                            index == CERTIFIED_CLIENTS ? " and -o ssl_ca_cert" : "");
        rules->has_tls = index != NO_TLS;
        rules->verification = index == CERTIFIED_CLIENTS ? SRV_VERIFY_ALWAYS : SRV_VERIFY_NONE;
    }
    return MLC_OK;
}

/* HOST, HOST:PORT, an IPv6 address, or [IPV6]:PORT. */
static mlc_status open_address(const srv_settings *settings, srv_sockets *sockets, mlc_text address,
                               mlc_error *error) {
    char text[NI_MAXHOST];
    srv_rules rules;
    MLC_TRY(take_rules(settings, &address, &rules, error));
    snprintf(text, sizeof text, "%.*s", (int)address.length, address.data);
    bool is_bracketed = text[0] == '[';
    char *host = is_bracketed ? text + 1 : text;
    char *bracket = is_bracketed ? strchr(host, ']') : NULL;
    char *colon = strchr(bracket ? bracket : host, ':');
    uint64_t port = 0;
    /* A bare IPv6 address has several colons, and none of them starts a port. */
    if (colon && colon == strrchr(host, ':')) {
        if (!mlc_parse_digits(mlc_text_of(colon + 1), &port) || port < 1 || port > UINT16_MAX)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "-l %s: the port must be from 1 to 65535",
                            text);
        *colon = '\0';
    }
    if (bracket)
        *bracket = '\0';
    if (settings->tcp_port)
        MLC_TRY(open_host(settings, sockets, rules, host,
                          port ? (unsigned)port : settings->tcp_port, SOCK_STREAM, error));
    if (settings->udp_port)
        MLC_TRY(open_host(settings, sockets, rules, host,
                          port ? (unsigned)port : settings->udp_port, SOCK_DGRAM, error));
    return MLC_OK;
}

/* Only a socket that nobody listens on is cleared away. */
static void remove_if_stale(const struct sockaddr_un *address) {
    struct stat file;
    if (lstat(address->sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
        return;
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    if (probe < 0)
        return;
    if (connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
        errno == ECONNREFUSED)
        unlink(address->sun_path);
    close(probe);
}

static mlc_status open_path(const srv_settings *settings, srv_sockets *sockets, mlc_error *error) {
    struct sockaddr_un address = {AF_UNIX};
    size_t length = strlen(settings->socket_path);
    if (length == 0 || length >= sizeof address.sun_path)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "-s: the path has %zu bytes, and must have from 1 to %zu", length,
                        sizeof address.sun_path - 1);
    memcpy(address.sun_path, settings->socket_path, length);
    remove_if_stale(&address);
    /* The socket is made with its mode. A chmod afterwards would leave a moment for anyone to
     * connect. */
    mode_t before = umask(~settings->socket_mode & 0777);
    bool is_open = open_socket(settings, sockets, (srv_rules){settings->protocol}, SOCK_STREAM,
                               (const struct sockaddr *)&address, sizeof address);
    umask(before);
    sockets->bound_path = is_open ? settings->socket_path : NULL;
    return is_open ? MLC_OK : mlc_fail_errno(error, settings->socket_path, "listen");
}

mlc_status srv_sockets_open(const srv_settings *settings, srv_sockets *sockets, mlc_error *error) {
    if (settings->socket_path)
        return open_path(settings, sockets, error);
    for (size_t i = 0; i < settings->address_count; i++)
        for (mlc_text rest = mlc_text_of(settings->addresses[i]), address;
             mlc_text_split(&rest, ',', &address);)
            MLC_TRY(open_address(settings, sockets, mlc_text_trim(address), error));
    return sockets->count ? MLC_OK
                          : mlc_fail(error, MLC_BAD_ARGUMENT,
                                     "there is nothing to listen on: give -p, -U or -s");
}

void srv_sockets_close(srv_sockets *sockets) {
    for (size_t i = 0; i < sockets->count; i++)
        close(sockets->items[i].client.fd);
    if (sockets->bound_path)
        unlink(sockets->bound_path);
}
