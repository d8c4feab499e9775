package rtpmedia

import (
	"fmt"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/sockbuf"
)

const (
	// gateLull spans the gap between key frames, and between a player's refusals.
	gateLull = 5 * time.Second

	// programPatience is how long a member who may talk can do without a packet from its program.
	programPatience = 5 * time.Second
)

// A gateFault shows in packets, and is over when they have stopped showing it.
type gateFault struct{ name, cause, remedy, news string }

var (
	notRTP = gateFault{"gate-not-rtp", "The gate is being sent something that is not RTP.",
		"Make the program send RTP (with ffmpeg, -f rtp).", "The gate is no longer sent anything but RTP."}
	unknownFormat = gateFault{"gate-unknown-format", "The gate cannot tell which format the program sends, and drops it.",
		"Name the format with --format.", "The gate no longer drops an unknown format."}
	secondProgram = gateFault{"gate-second-program", "Two programs send to the gate, and it drops the later one.",
		"Stop one, or give each medium a gate of its own.", "Only one program sends to the gate now."}
	otherFormat = gateFault{"gate-other-format", "A speaker uses another format than the player behind the gate expects.",
		"If the player falls silent, restart both with ct gate --format.", "No speaker uses another format than the player's now."}
	behind = gateFault{"gate-behind", "The gate cannot pass video on as fast as it comes, and drops some.",
		"Give ct more processor time, or send at a lower rate.", "The gate keeps up again."}
	noPlayer = gateFault{"gate-no-player", "The gate cannot reach the player.",
		"Start the player, or check the address in --to.", "The gate no longer fails to reach the player."}
)

// note raises a fault or prolongs it. It needs no lock.
func (g *gate) note(now time.Time, f gateFault) {
	g.episodes.Note(now, health.Raised(f.name, f.cause, f.remedy).About(g.kind()), f.news)
}

// noticeOnce is for what every packet repeats and is no fault. Sentences must come from a small set.
func (g *gate) noticeOnce(sentence string) {
	if !g.told[sentence] {
		g.told[sentence] = true
		g.notice(sentence)
	}
}

// buffered is a socket that knows about its receive buffer, as the Groups of cmd/ct do.
type buffered interface {
	ReceiveBuffer() int
	Overflowed() bool // since the last call
}

// overflow is the fault of a buffer of this size.
func overflow(granted int) gateFault {
	return gateFault{"gate-overflow", fmt.Sprintf("The gate loses packets, which come faster than its buffer of %d bytes can take.", granted),
		sockbuf.Remedy(granted), "The gate no longer loses packets."}
}

// inspect looks for the faults that no packet shows.
func (g *gate) inspect(now time.Time) {
	g.episodes.Expire(now)
	if in := g.inlet; in != nil {
		g.inspectBuffer(now, in.port)
		if !g.endpoint.MaySend(now) {
			in.awaited = now
		}
		if now.Sub(in.awaited) >= programPatience {
			g.Report(in.absence)
		} else {
			g.Report(health.Cleared(in.absence.Name, "").About(in.absence.Subject))
		}
	}
	for socket, group := range g.groups {
		if b, ok := group.(buffered); ok && g.config.To.IsValid() && !socket.RTCP && !socket.SendOnly {
			g.inspectBuffer(now, b)
		}
	}
}

func (g *gate) inspectBuffer(now time.Time, b buffered) {
	// Below this, a key frame of high-definition video may not fit.
	const least = 1 << 20
	granted := b.ReceiveBuffer()
	if g.config.Video && granted < least && !g.toldOfBuffer {
		g.toldOfBuffer = true
		g.notice(fmt.Sprintf("The system gives the gate a receive buffer of only %d bytes, so a larger key frame can be lost. %s", granted, sockbuf.Remedy(granted)))
	}
	if b.Overflowed() {
		g.note(now, overflow(granted))
	}
}
