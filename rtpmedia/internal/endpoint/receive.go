package endpoint

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/follow"
	"github.com/ctconf/ct/rtpmedia/internal/report"
	"github.com/ctconf/ct/rtpmedia/internal/secure"
	"github.com/pion/rtp"
)

const (
	// maxMuted bounds the muted and unknown sources that are tracked. As many
	// again may be heard, so that a flood cannot crowd out the speaker.
	maxMuted = 1024

	// idleLimit is how long a source that has stopped sending is remembered.
	idleLimit = 30 * time.Second

	// maxQuestions bounds `who` messages in one choreInterval.
	maxQuestions = 10

	rtpHeaderSize = 12
)

// Source is one remote RTP source.
type Source struct {
	origin follow.Origin
	owner  follow.Owner // zero while unknown
	name   string

	heard     bool // the member may hear it
	delivered bool // the Listener has had packets since it was last silenced
	asked     bool // `who` has been said in this choreInterval
	last      time.Time

	tally     tally
	backlog   backlog
	channel   int
	reception report.Reception
	quality   report.Mark
}

// Name returns the CNAME of the source's member, or SSRC@ADDRESS if it has none.
func (s *Source) Name() string { return s.name }

type receiver struct {
	sources   map[follow.Origin]*Source
	openers   map[follow.Origin]opener // outlive their sources, to go on refusing replays
	packet    rtp.Packet
	questions int
	held      int // bytes in all backlogs
}

type opener struct {
	*secure.Opener
	owner follow.Owner
}

// IsRTP reports whether a datagram begins as an RTP packet must.
func IsRTP(datagram []byte) bool {
	return len(datagram) >= rtpHeaderSize && datagram[0]>>6 == 2 && !IsRTCP(datagram)
}

// ReceiveRTP takes in a datagram from a channel, and may overwrite it. That of
// a muted source is neither decrypted nor parsed.
func (e *Endpoint) ReceiveRTP(channel int, datagram []byte, from netip.Addr, arrival time.Time) {
	if !IsRTP(datagram) {
		return
	}
	e.settle(arrival)
	origin := follow.OriginOf(binary.BigEndian.Uint32(datagram[8:]), from)
	e.checkCollision(origin.SSRC, origin.Address, arrival)
	source := e.source(origin)
	if source == nil {
		return
	}
	source.channel = channel
	if source.heard {
		e.deliver(source, datagram, arrival)
	} else {
		e.hold(source, datagram, arrival)
		e.ask(source)
		if source.owner.CNAME == "" && e.mayReport(arrival) {
			source.tally.packets++
			source.Refuse(stranger)
		}
	}
	source.last = arrival
}

// source finds or starts tracking a source. It returns nil if there is no room.
func (e *Endpoint) source(origin follow.Origin) *Source {
	if source := e.sources[origin]; source != nil {
		return source
	}
	owner, heard := e.judge(origin)
	if len(e.sources) >= 2*maxMuted || len(e.sources) >= maxMuted && !heard {
		return nil
	}
	source := &Source{origin: origin, heard: heard}
	source.setOwner(owner)
	e.sources[origin] = source
	return source
}

func (s *Source) setOwner(owner follow.Owner) {
	s.owner, s.name = owner, owner.CNAME
	if s.name == "" {
		s.name = fmt.Sprintf("%d@%s", s.origin.SSRC, s.origin.Address)
	}
}

func (e *Endpoint) judge(origin follow.Origin) (owner follow.Owner, heard bool) {
	if e.config.Plain {
		return follow.Owner{}, true
	}
	if owner, known := e.state.Owner(origin); known {
		return owner, e.state.Hears(owner.CNAME)
	}
	return follow.Owner{}, e.state.HearsStrangers()
}

func (e *Endpoint) ask(source *Source) {
	if source.owner.CNAME == "" && !source.asked && e.questions < maxQuestions {
		source.asked = true
		e.questions++
		e.config.Network.Say("who", e.config.Kind, decimal(source.origin.SSRC), source.origin.Address.String())
	}
}

// reviewSources silences every source that is no longer heard before it lets
// any new one through.
func (e *Endpoint) reviewSources(now time.Time) {
	for origin, source := range e.sources {
		owner, heard := e.judge(origin)
		if !heard || owner != source.owner {
			e.silence(source)
		}
		if owner != source.owner || source.heard && !heard {
			e.acquit(source, false)
		}
		if owner != source.owner {
			source.setOwner(owner)
		}
		source.heard = heard
	}
	for _, source := range e.sources {
		if source.heard {
			e.release(source, now)
		}
	}
}

func (e *Endpoint) silence(source *Source) {
	if source.delivered {
		source.delivered = false
		source.reception, source.quality = report.Reception{}, report.Mark{}
		e.config.Listener.Silence(source)
	}
}

func (e *Endpoint) deliver(source *Source, datagram []byte, arrival time.Time) {
	if e.private() && len(e.key) == 0 {
		return // whatever keeps the key away has said so
	}
	source.tally.packets++
	datagram, err := e.open(source.origin, source.owner, datagram, (*secure.Opener).RTP)
	if err != nil {
		source.Refuse(wrongKey)
		return
	}
	if e.packet.Unmarshal(datagram) != nil {
		source.Refuse(malformed)
		return
	}
	source.delivered = true
	source.reception.Packet(e.packet.SequenceNumber, e.packet.Timestamp, e.config.Rates[e.packet.PayloadType], arrival)
	e.config.Listener.Packet(source, &e.packet, arrival)
}

// open returns a source's datagram in the clear.
func (e *Endpoint) open(origin follow.Origin, owner follow.Owner, datagram []byte, decrypt func(*secure.Opener, []byte) ([]byte, error)) ([]byte, error) {
	if !e.private() {
		return datagram, nil
	}
	o, found := e.openers[origin]
	if !found || o.owner != owner {
		fresh, err := secure.NewOpener(e.key, secure.Identity{CNAME: owner.CNAME, Kind: e.config.Kind, SSRC: origin.SSRC, Salt: owner.Salt})
		if err != nil {
			return nil, err
		}
		o = opener{fresh, owner}
		e.openers[origin] = o
	}
	return decrypt(o.Opener, datagram)
}

// sweep reports the links of active sources and drops what has gone idle.
func (e *Endpoint) sweep(now time.Time) {
	e.questions = 0
	for origin, source := range e.sources {
		source.asked = false
		e.judgeTally(source)
		if loss, active := source.reception.Loss(&source.quality); active && e.Me() != "" {
			e.config.Network.Say("quality", source.name, strconv.Itoa(int(math.Round(loss*100))),
				strconv.Itoa(int(source.reception.Jitter().Round(time.Millisecond).Milliseconds())))
		}
		if source.backlog.expired(now) {
			e.discard(source)
		}
		if now.Sub(source.last) > idleLimit {
			e.silence(source)
			e.acquit(source, false)
			delete(e.sources, origin)
		}
	}
	for origin := range e.openers {
		if _, known := e.state.Owner(origin); !known {
			delete(e.openers, origin)
		}
	}
}
