// Package endpoint is one member's end of an RTP session under floor control,
// for any kind of media. It follows the bus, sends only while the member may
// talk, passes on only the sources that the member may hear, and does the SRTP
// and RTCP. It has no socket, clock or goroutine: the caller hands it messages,
// datagrams and the time, from one goroutine at a time.
package endpoint

import (
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/follow"
	"github.com/ctconf/ct/rtpmedia/internal/report"
	"github.com/ctconf/ct/rtpmedia/internal/secure"
)

const (
	// choreInterval spaces greetings, link reports and the sweep for idle sources.
	choreInterval = time.Second

	// maxHellos may go unanswered, as while ct restarts, before the user is told.
	maxHellos = 5
)

// Network is where an endpoint's datagrams and bus messages go.
type Network interface {
	// Tune makes send the channel of WriteRTP, and joins only the listen channels.
	Tune(send int, listen []int)
	WriteRTP(datagram []byte)
	WriteRTCP(channel int, datagram []byte)
	// Say sends a message on the bus.
	Say(words ...string)
	// Report raises or clears a condition. It ignores repeats.
	Report(health.Change)
}

// Listener receives the media that the member may hear.
type Listener interface {
	// Packet delivers a packet in the clear. It is valid only during the call.
	Packet(from *Source, packet *rtp.Packet, arrival time.Time)
	// Silence says that a source that has delivered packets is muted or gone.
	// Whatever is buffered from it must be dropped.
	Silence(from *Source)
}

// Config describes an endpoint.
type Config struct {
	Kind    string        // "audio" or "video"
	Rates   map[uint8]int // RTP clock rates by payload type
	Plain   bool          // the session has no floor control: hear everyone, send nothing
	Network Network

	Listener Listener

	// Key returns the current media key, or nothing if the member may not
	// listen. It is nil in an open session.
	Key func() ([]byte, error)

	// Notice tells the user something that does not last.
	Notice func(sentence string)

	// Introduce, if set, says what else the member must know along with `sending`.
	Introduce func()

	// Random gives the SSRC, the salt and the RTCP times. Outside tests it must
	// be a cryptographic generator.
	Random *rand.Rand
}

// Endpoint is one tool's part in the session.
type Endpoint struct {
	config Config
	state  *follow.State
	stale  bool // the bus has spoken since the state was last acted on

	nextChores time.Time
	introduce  bool // ct may not know this tool's source
	hellos     int  // since ct last spoke

	key     []byte
	keyless bool // the key could not be read
	sender
	receiver
	refusals
	audience audience
	missing  missing
	conflict conflict

	sendChannel int
	listening   []int
	schedules   map[int]*report.Schedule // by channel
}

// New returns an endpoint with everyone muted. It acts at the first Tick.
func New(config Config) *Endpoint {
	return &Endpoint{
		config:    config,
		state:     follow.New(config.Kind),
		stale:     true,
		sender:    newSender(config.Random),
		receiver:  receiver{sources: map[follow.Origin]*Source{}, openers: map[follow.Origin]opener{}},
		refusals:  refusals{mentioned: map[*Refusal]bool{}},
		schedules: map[int]*report.Schedule{},
	}
}

// Me returns this member's CNAME, or "" until ct has given it.
func (e *Endpoint) Me() string { return e.state.Me() }

// Bus takes in one bus message.
func (e *Endpoint) Bus(words []string, now time.Time) {
	if len(words) == 0 || e.config.Plain && words[0] != "coordinator" {
		return
	}
	me, coordinated := e.Me(), e.state.Coordinated(now)
	e.state.Apply(words, now)
	switch words[0] {
	case "coordinator":
		e.answered("ct join answers on the bus now.")
		if !coordinated || me != e.Me() {
			e.rekey()
			e.introduceSelf()
			e.stale = true
		}
	case "rekey":
		e.rekey()
	case "mute", "unmute":
		if len(words) > 1 && words[1] == "all" {
			e.introduce = true // the whole state, perhaps from a ct that has just restarted
			e.rekey()
		}
		e.stale = true
	case "source":
		e.checkClaim(words, now)
		e.stale = true
	case "forget", "channels":
		e.stale = true
	}
}

// Tick acts on what the bus has said and does whatever is due. Call it before
// playing buffered media, and at least ten times a second.
func (e *Endpoint) Tick(now time.Time) {
	e.settle(now)
	e.sendReports(now)
	if now.Before(e.nextChores) {
		return
	}
	e.nextChores = now.Add(choreInterval)
	e.sweep(now)
	e.judgeAudience(now)
	e.reviewMissing(now)
	if e.keyless {
		e.rekey()
	}
	if !e.config.Plain && !e.state.Informed(now) {
		e.greet()
	}
	if e.introduce {
		e.introduceSelf()
	}
}

func (e *Endpoint) greet() {
	e.config.Network.Say("hello")
	e.introduce = true
	if e.hellos++; e.state.HearsStrangers() {
		e.answered("")
	} else if e.hellos > maxHellos {
		e.report(health.Raised("no-member", "No ct join answers on the bus, so no "+e.config.Kind+" is sent, and none starts to play.",
			"Start ct join, and give this tool the bus number that it shows."))
	}
}

func (e *Endpoint) answered(news string) {
	if e.hellos > maxHellos {
		e.report(health.Cleared("no-member", news))
	}
	e.hellos = 0
}

// settle applies the bus's messages in one step, so that a replay of the whole
// state, which begins with `mute all`, does not interrupt the speaker.
func (e *Endpoint) settle(now time.Time) {
	if !e.stale {
		return
	}
	e.stale = false
	if send, listen := e.state.Channels(); send != e.sendChannel || !slices.Equal(listen, e.listening) {
		e.tune(send, listen, now)
	}
	e.reviewSources(now)
}

func (e *Endpoint) introduceSelf() {
	e.introduce = false
	if !e.config.Plain {
		words := []string{"sending", e.config.Kind, decimal(e.ssrc)}
		if e.private() {
			words = append(words, hex.EncodeToString([]byte(e.salt)))
		}
		e.config.Network.Say(words...)
	}
	if e.config.Introduce != nil {
		e.config.Introduce()
	}
}

func (e *Endpoint) private() bool { return e.config.Key != nil }

func (e *Endpoint) rekey() {
	if !e.private() || e.Me() == "" {
		return
	}
	key, err := e.config.Key()
	if err != nil {
		key = nil
	}
	if !slices.Equal(key, e.key) {
		e.key = key
		clear(e.openers)
	}
	self := secure.Identity{CNAME: e.Me(), Kind: e.config.Kind, SSRC: e.ssrc, Salt: e.salt}
	if sealErr := e.sealer.Rekey(key, self); !errors.Is(sealErr, secure.ErrNoKey) {
		err = sealErr
	}
	if e.keyless = err != nil; e.keyless {
		e.report(health.Failed("media-key", "The "+e.config.Kind+" of this private session is off", err))
	} else {
		e.report(health.Cleared("media-key", "The "+e.config.Kind+" tool can read the media key again."))
	}
}

// report keeps the audio tool's conditions apart from those of a video gate on the same bus.
func (e *Endpoint) report(change health.Change) { e.config.Network.Report(change.About(e.config.Kind)) }

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }
