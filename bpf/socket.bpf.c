// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding frames and sound in what processes send over Unix sockets. Of a message, only the words that give
 * its type, length and object are read, and none is kept.
 */
#include "units.h"

#define AF_UNIX 1
#define AUTOBIND_LENGTH 8 /* of the name that the kernel gives a socket which passes credentials */
#define PARTS_MAX 4     /* libwayland sends two at most, and Xlib puts a request's header in its first few */
#define MESSAGES_MAX 64 /* of one call */
#define SOUND_MIN_BYTES 512 /* a PulseAudio command is shorter */

/* A Wayland message is an object's ID, and then one of these: its size in bytes, and its opcode. */
#define WL_SURFACE_ATTACH (20 << 16 | 1)
#define WL_SURFACE_FRAME (12 << 16 | 3)
#define WL_SURFACE_COMMIT (8 << 16 | 6)
#define WL_CALLBACK_DONE (12 << 16 | 0)
#define WL_DISPLAY_DELETE_ID (12 << 16 | 1)

/* An X request starts with its extension's number, which varies, and then its opcode and length in words. */
#define X_EXTENSION 0x80
#define X_PRESENT_PIXMAP (18 << 8 | 1)
#define X_SHM_PUT_IMAGE (10 << 8 | 3)
#define X_XV_SHM_PUT_IMAGE (13 << 8 | 19)

#define X11_PATH "/tmp/.X11-unix/X"
#define PULSE_PATH_END "pulse/native"
#define PIPEWIRE_PATH_END "/pipewire-0"

enum service {
	SERVICE_OTHER, /* Wayland's sockets may have any name */
	SERVICE_X11,
	SERVICE_PULSE,
	SERVICE_PIPEWIRE,
};

/*
 * The cookies of a connection's two sockets. A channel outlasts its socket, and the kernel reuses addresses
 * but never cookies. A peer has 0 until it has sent something.
 */
struct ends {
	__u64 own, peer;
};

/* An end from which frames are sent, or on which a player talks to another process. */
struct channel {
	__u32 presenter_pid;
	bool is_internal;  /* to one process. Firefox sends its frames through a proxy of its own */
	__u64 callbacks;   /* that wait for a repaint, as in struct wayland_news */
	__u64 asked_again; /* before we saw them done: a client may answer before the send returns */
	__u64 asked_ns,
		unasked_ns; /* when the frame that waits for one was sent, and one that asked for none */
	__u64 latency_ns;   /* the recent most, from a frame to its repaint */
	__u32 player_pid;
	struct reservation_ref player; /* none while it has yet to be discovered */
	__u64 sent_ns, told_ns; /* when that player last sent, and the daemon last heard of an answer */
};

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, __u64);
	__type(value, struct channel);
} channels SEC(".maps");

/*
 * Listeners to which something other than Wayland has just been sent, by the length of their name. It
 * makes a busy bus cost next to nothing. Any CPU writes it, and a wrong entry lapses within a second.
 */
static struct stranger {
	__u64 address, until_jiffies;
} strangers[64];

INLINE struct stranger *stranger_at(const struct unix_address *address)
{
	return &strangers[mask_index(address->len, 64)];
}

/* Pairs of sockets are watched only for a second after a frame. Any CPU writes it. */
static __u64 pairs_until_jiffies;

INLINE __u64 jiffies_in_a_second(void)
{
	return bpf_jiffies64() + NS_PER_S / (settings.tick_ns | 1);
}

/* struct iovec, and the start of struct msghdr, in a 64-bit program. */
struct part {
	__u64 address, size;
};

struct message_header {
	__u64 name, name_size, parts, part_count;
};

/* What the current thread has just sent. It is still in that thread's memory. */
struct sent {
	struct part parts[PARTS_MAX];
	__u32 size;
};

INLINE bool read_sent(__u32 size, struct sent *ret)
{
	struct syscall call = syscall_of(bpf_get_current_task_btf());
	struct message_header header = { .parts = call.arguments[1], .part_count = call.arguments[2] };
	__u64 count;

	*ret = (struct sent){ .size = size };
	if (call.number == SYSCALL_NUMBER(SENDMSG))
		bpf_probe_read_user(&header, sizeof(header), (void *)call.arguments[1]);
	else if (call.number != SYSCALL_NUMBER(WRITEV))
		return false;
	count = min_u64(header.part_count, PARTS_MAX);
	return !bpf_probe_read_user(ret->parts, count * sizeof(struct part), (void *)header.parts);
}

/* 0 past the end. */
GLOBAL __u32 sent_word(const struct sent *sent NONNULL, __u64 offset)
{
	__u32 word = 0;

	if (offset >= sent->size)
		return 0;
	for (int i = 0; i < PARTS_MAX; offset -= sent->parts[i++].size)
		if (offset < sent->parts[i].size) {
			bpf_probe_read_user(&word, sizeof(word), (void *)(sent->parts[i].address + offset));
			break;
		}
	return word;
}

/* What one call has said in Wayland's protocol. */
struct wayland_news {
	__u64 callbacks; /* that were asked for with wl_surface.frame, or are done: a bit for each ID */
	__u32 object;    /* the surface that was last given a buffer, or the callback that was last done */
	bool is_wayland; /* as far as its first header tells */
	bool paired;     /* that surface was then committed, or that callback deleted */
};

INLINE __u64 callback_bit(__u32 id)
{
	return 1ULL << (id % 64);
}

/* Other interfaces have each of these opcodes too, but none has both of a pair. */
GLOBAL int wayland_note(const struct sent *sent NONNULL, __u64 at, __u32 kind, bool is_event,
			struct wayland_news *news NONNULL)
{
	if (kind == (is_event ? WL_CALLBACK_DONE : WL_SURFACE_ATTACH)) {
		news->object = sent_word(sent, at);
		news->callbacks |= is_event ? callback_bit(news->object) : 0;
	} else if (kind == (is_event ? WL_DISPLAY_DELETE_ID : WL_SURFACE_COMMIT)) {
		news->paired |= news->object && news->object == sent_word(sent, is_event ? at + 8 : at);
	} else if (kind == WL_SURFACE_FRAME && !is_event) {
		news->callbacks |= callback_bit(sent_word(sent, at + 8));
	}
	return 0;
}

GLOBAL int wayland_read(const struct sent *sent NONNULL, bool is_event, struct wayland_news *ret NONNULL)
{
	__u64 at = 0;

	bpf_repeat(MESSAGES_MAX) {
		__u32 kind = sent_word(sent, at + 4), size = kind >> 16;

		if (size < 8 || size % 4)
			break;
		ret->is_wayland = true;
		wayland_note(sent, at, kind, is_event, ret);
		at += size;
	}
	return 0;
}

GLOBAL bool x11_has_frame(const struct sent *sent NONNULL)
{
	__u64 at = 0;

	bpf_repeat(MESSAGES_MAX) {
		__u32 word = sent_word(sent, at), kind = word >> 8;

		if (!(word >> 16))
			break;
		if (word & X_EXTENSION &&
		    (kind == X_PRESENT_PIXMAP || kind == X_SHM_PUT_IMAGE || kind == X_XV_SHM_PUT_IMAGE))
			return true;
		at += 4ULL * (word >> 16);
	}
	return false;
}

#define read_text(buffer, address, text)                              \
	(!bpf_probe_read_kernel(buffer, sizeof(text) - 1, address) && \
	 !bpf_strncmp(buffer, sizeof(text) - 1, text))

/* The length counts the zero byte that ends a path. An abstract name starts with one instead. */
INLINE enum service service_at(const struct unix_address *address)
{
	const char *path = address->name[0].sun_path;
	const char *end = path + (__u8)(address->len - sizeof(address->name[0].sun_family));
	char buffer[sizeof(X11_PATH)];

	if (read_text(buffer, path + !*path, X11_PATH))
		return SERVICE_X11;
	if (read_text(buffer, end - sizeof(PULSE_PATH_END), PULSE_PATH_END))
		return SERVICE_PULSE;
	return read_text(buffer, end - sizeof(PIPEWIRE_PATH_END), PIPEWIRE_PATH_END) ? SERVICE_PIPEWIRE
										     : SERVICE_OTHER;
}

INLINE struct channel *open_channel(const struct ends *ends)
{
	static const struct channel fresh;
	struct channel *channel = bpf_map_lookup_elem(&channels, &ends->own);

	if (channel)
		return channel;
	bpf_map_update_elem(&channels, &ends->own, &fresh, BPF_NOEXIST);
	return bpf_map_lookup_elem(&channels, &ends->own);
}

/* Nothing tells whether a frame that asked for no callback was shown, unless the next left it time enough. */
INLINE void note_wayland_frame(struct channel *channel, __u64 now)
{
	if (channel->unasked_ns && now > channel->unasked_ns + channel->latency_ns)
		stream_answer(channel->presenter_pid, 0, true);
	channel->unasked_ns = channel->callbacks ? 0 : now;
	if (channel->callbacks && !channel->asked_ns)
		channel->asked_ns = now;
}

INLINE void note_repaint(struct channel *channel, __u64 now)
{
	__u64 ns = channel->asked_ns ? min_u64(now - channel->asked_ns, FRAME_GAP_MAX_NS) : 0;

	channel->latency_ns = max_u64(ns, channel->latency_ns - channel->latency_ns / 8);
	channel->asked_ns = 0;
}

/* Returns whether the connection is not a display's. */
GLOBAL bool look_for_frame(const struct ends *ends NONNULL, bool x11, __u32 size)
{
	struct task_struct *p = bpf_get_current_task_btf();
	struct wayland_news news = { 0 };
	struct channel *channel;
	struct task_ctx *t;
	struct sent sent;

	if (!read_sent(size, &sent))
		return false;
	if (x11)
		news.paired = x11_has_frame(&sent);
	else
		wayland_read(&sent, false, &news);
	channel = news.paired || news.callbacks ? open_channel(ends)
						: bpf_map_lookup_elem(&channels, &ends->own);
	if (!channel)
		return !x11 && !news.is_wayland;
	/* A socket that has passed to another process is that one's once it presents on it. */
	if (channel->presenter_pid == (__u32)p->tgid ? channel->is_internal : !news.paired && !news.callbacks)
		return false;
	channel->is_internal = false;
	/* The thread that times the frames may leave the sending of them to another. */
	t = task_ctx(p);
	if (t)
		t->presents = true;
	__sync_fetch_and_or(&channel->asked_again,
			    __sync_fetch_and_or(&channel->callbacks, news.callbacks) & news.callbacks);
	channel->presenter_pid = p->tgid;
	if (!news.paired)
		return false;
	pairs_until_jiffies = jiffies_in_a_second();
	stream_beat(p, STREAM_FRAMES, bpf_ktime_get_ns());
	if (!x11)
		note_wayland_frame(channel, bpf_ktime_get_ns());
	return false;
}

/* Anyone can send frames to any service, so a compositor has to show that it is one. */
GLOBAL int look_for_repaint(struct channel *channel NONNULL, bool x11, __u32 size)
{
	struct wayland_news news = { .paired = x11 };
	struct sent sent;
	bool repainted;

	channel->is_internal = channel->presenter_pid == (__u32)bpf_get_current_task_btf()->tgid;
	if (channel->is_internal)
		return 0;
	if (!x11 && read_sent(size, &sent))
		wayland_read(&sent, true, &news);
	if (!news.paired)
		return 0;
	repainted = __sync_fetch_and_and(&channel->callbacks, ~news.callbacks) & news.callbacks;
	__sync_fetch_and_or(&channel->callbacks,
			    __sync_fetch_and_and(&channel->asked_again, ~news.callbacks) & news.callbacks);
	if (repainted)
		note_repaint(channel, bpf_ktime_get_ns());
	return stream_answer(channel->presenter_pid, bpf_get_current_task_btf()->tgid, repainted);
}

INLINE struct channel *peer_channel(const struct ends *ends)
{
	return bpf_map_lookup_elem(&channels, &ends->peer);
}

INLINE void on_server_send(const struct ends *ends, enum service service, __u32 size)
{
	struct channel *channel = peer_channel(ends);

	if (service == SERVICE_PULSE || service == SERVICE_PIPEWIRE)
		stream_note_sound_server(bpf_get_current_task_btf());
	if (service == SERVICE_PULSE)
		stream_beat(bpf_get_current_task_btf(), STREAM_SOUND, bpf_ktime_get_ns());
	else if (channel && channel->presenter_pid)
		look_for_repaint(channel, service == SERVICE_X11, size);
}

INLINE void on_client_send(const struct ends *ends, const struct unix_address *address, __u32 size)
{
	enum service service = service_at(address);

	if (service == SERVICE_PULSE && size >= SOUND_MIN_BYTES)
		stream_beat(bpf_get_current_task_btf(), STREAM_SOUND, bpf_ktime_get_ns());
	else if (service <= SERVICE_X11 && look_for_frame(ends, service == SERVICE_X11, size))
		*stranger_at(address) = (struct stranger){ (__u64)address, jiffies_in_a_second() };
}

INLINE bool is_stranger(const struct unix_address *address)
{
	const struct stranger *stranger = stranger_at(address);

	return stranger->address == (__u64)address && bpf_jiffies64() < stranger->until_jiffies;
}

INLINE void note_request(const struct ends *ends, struct reservation_ref player, __u64 now)
{
	struct channel *channel = open_channel(ends);

	if (!channel)
		return;
	channel->player = player;
	channel->player_pid = bpf_get_current_task_btf()->tgid;
	channel->sent_ns = now;
}

/*
 * A process that answers a player is a part of it, such as a browser's decoder. Beside a crowd each answer
 * takes many periods, so one that comes before the player is discovered is kept for then.
 */
INLINE void note_partner(struct channel *channel, __u64 now)
{
	__u32 pid = bpf_get_current_task_btf()->tgid;

	if (now > channel->sent_ns + SILENCE_NS || pid == channel->player_pid)
		return;
	if (!ref_is_live(channel->player)) {
		stream_note_partner(channel->player_pid, pid, now);
	} else if (now >= channel->told_ns + NS_PER_S) {
		channel->told_ns = now;
		event_notify(EVENT_PARTNER, channel->player.id, pid);
	}
}

/* A pair with no name links relatives: the processes of one program, or Xwayland and its compositor. */
INLINE void on_pair_send(const struct ends *ends, __u32 size, __u64 now)
{
	struct reservation_ref ref = cpu_ctx(bpf_get_smp_processor_id())->running.works_for;
	enum role role = ref.generation ? reservation_plan(ref.id)->role : ROLE_NONE;
	struct channel *channel;

	if (role == ROLE_VIDEO) {
		note_request(ends, ref, now);
		return;
	}
	channel = peer_channel(ends);
	if (channel && channel->presenter_pid) {
		look_for_repaint(channel, false, size);
	} else if (role == ROLE_SCREEN) {
		look_for_frame(ends, false, size);
	} else if (!ref.generation) {
		if (channel)
			note_partner(channel, now);
		if (stream_presents(bpf_get_current_task_btf(), now))
			note_request(ends, ref, now);
	}
}

SEC("tp_btf/sock_send_length")
int BPF_PROG(on_send, struct sock *socket, int size)
{
	const struct unix_address *address;
	const struct unix_sock *own, *peer;
	struct ends ends;

	if (size <= 0 || socket->__sk_common.skc_family != AF_UNIX)
		return 0;
	own = bpf_core_cast(socket, struct unix_sock);
	peer = bpf_core_cast(own->peer, struct unix_sock);
	ends = (struct ends){ bpf_get_socket_cookie(socket), own->peer->__sk_common.skc_cookie.counter };
	/* A socket that accept() made has the listener's name. It comes first, since a client can take any
	 * name. */
	address = own->addr;
	if (address && address->len != AUTOBIND_LENGTH) {
		if (!is_stranger(address))
			on_server_send(&ends, service_at(address), size);
		return 0;
	}
	address = peer->addr;
	if (address && address->len != AUTOBIND_LENGTH) {
		if (!is_stranger(address))
			on_client_send(&ends, address, size);
	} else if (bpf_jiffies64() < pairs_until_jiffies) {
		on_pair_send(&ends, size, bpf_ktime_get_ns());
	}
	return 0;
}
