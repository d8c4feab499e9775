package member

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/policy"
)

// Verbs that a member's caller knows too.
const (
	// VerbCoordinator, with the member's id, is the heartbeat that the tools need.
	VerbCoordinator = "coordinator"
	// VerbLink, with an interface and an address, says where the tools must be.
	VerbLink = "link"
	// VerbRekey says that [Member.MediaKey] has changed.
	VerbRekey = "rekey"
)

// tools is what the media tools have been told, apart from who is heard.
type tools struct {
	audio     string // the record's variable
	format    string // the same, unless pass code has selected another
	volumes   map[ID]int
	noInput   bool
	published string // the info that the engine announces
}

func (m *Member) bus(verb string, args ...string) {
	message := confbus.Message{Verb: verb, Args: args}
	m.out.Bus = append(m.out.Bus, message)
	if m.tracing {
		m.emit(Traffic{Bus: true, Sent: true, Text: message.String()})
	}
}

// replay tells the tools everything, as one that has just started needs.
func (m *Member) replay() {
	m.bus(VerbCoordinator, string(m.id))
	if m.seal != nil {
		m.bus(VerbRekey)
	}
	m.tellFormat()
	m.tellChannels()
	for _, id := range slices.Sorted(maps.Keys(m.tools.volumes)) {
		m.bus("volume", string(id), strconv.Itoa(m.tools.volumes[id]))
	}
	told := slices.Sorted(maps.Keys(m.sources.told))
	for _, id := range told[:min(len(told), eagerSources)] {
		m.tellSources(id)
	}
	m.tellAudience()
}

// ReceiveBus takes a message from a media tool. Any local user can send one,
// so what is malformed or unknown is ignored.
func (m *Member) ReceiveBus(now time.Duration, message confbus.Message) {
	if m.done {
		return
	}
	m.now = now
	if m.tracing {
		m.emit(Traffic{Bus: true, Text: message.String()})
	}
	m.out.Events = m.health.receive(now, message, m.out.Events)
	args := message.Args
	switch message.Verb {
	case "hello":
		m.tools.noInput = false // the replay makes every tool introduce itself again
		m.replay()
	case "no_input":
		m.tools.noInput = true
	case "sending":
		m.onSending(args)
	case "retired":
		m.onRetired(args)
	case "formats":
		m.onFormats(args)
	case "who":
		m.onWho(args)
	case "level", "quality", "focus":
		m.onMeter(message.Verb, args)
	case "speech":
		m.script.speech = true
		m.hook(policy.Speech, m.id)
	case "silence":
		m.script.speech = false
		m.hook(policy.Silence, m.id)
	case "request_floor", "release_floor":
		if m.ready {
			m.askFloor(message.Verb == "request_floor", byUser) // a tool cannot be told that the policy has no floor
		}
	}
	m.settle()
}

func parseSource(kindName, ssrc string) (source, bool) {
	kind, known := parseKind(kindName)
	n, err := strconv.ParseUint(ssrc, 10, 32)
	return source{kind: kind, ssrc: uint32(n)}, known && err == nil
}

// onSending takes KIND SSRC [SALT].
func (m *Member) onSending(args []string) {
	if len(args) < 2 {
		return
	}
	s, ok := parseSource(args[0], args[1])
	if len(args) > 2 {
		salt, err := hex.DecodeString(args[2])
		s.salt, ok = string(salt), ok && err == nil && len(salt) == saltSize
	}
	if me := m.roster.peers[m.id]; ok {
		me.info.add(s)
		m.publishInfo()
	}
}

// onRetired takes KIND SSRC. A claim that stayed would contest the SSRC with
// the member who still uses it.
func (m *Member) onRetired(args []string) {
	if len(args) < 2 {
		return
	}
	if s, ok := parseSource(args[0], args[1]); ok {
		m.roster.peers[m.id].info.remove(s)
		m.publishInfo()
	}
}

// onFormats takes send|receive NAME...
func (m *Member) onFormats(args []string) {
	if len(args) == 0 {
		return
	}
	in := &m.roster.peers[m.id].info
	set := map[string]*formatSet{"send": &in.send, "receive": &in.receive}[args[0]]
	if formats := formatsOf(args[1:]); set != nil && *set != formats {
		*set = formats
		m.publishInfo()
		m.hook(policy.Formats, m.id)
	}
}

// SetAddress follows a change of the source address that the others see.
func (m *Member) SetAddress(now time.Duration, address netip.Addr) {
	if address != m.config.Address && !m.done {
		m.now, m.config.Address = now, address
		m.publishInfo()
		m.settle()
	}
}

func (m *Member) publishInfo() {
	me := m.roster.peers[m.id]
	me.info.address = m.config.Address.Unmap().WithZone("")
	me.locate(me.info.address)
	m.claimSources(me)
	// Sorted, so that tools repeating themselves in any order change nothing.
	sorted := me.info
	sorted.sources = slices.SortedFunc(slices.Values(sorted.sources), func(a, b source) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.ssrc, b.ssrc))
	})
	if encoded := sorted.encode(); encoded != m.tools.published {
		m.tools.published = encoded
		m.engine.SetInfo(m.now, encoded) // sourcesPerKind keeps it within the limit
	}
}

// onWho takes KIND SSRC ADDRESS.
func (m *Member) onWho(args []string) {
	if len(args) < 3 {
		return
	}
	s, ok := parseSource(args[0], args[1])
	if from, err := netip.ParseAddr(args[2]); ok && err == nil {
		m.tellSources(m.sources.owner(pair{s.kind, s.ssrc, from.Unmap().WithZone("")}).id)
	}
}

// followFormat selects the record's audio format when it changes, or when what
// pass code selected no longer holds.
func (m *Member) followFormat(audio string, reset bool) {
	if audio != m.tools.audio || reset {
		m.tools.audio = audio
		m.selectFormat(audio)
	}
}

func (m *Member) selectFormat(format string) {
	if format != m.tools.format {
		m.tools.format = format
		m.tellFormat()
	}
}

func (m *Member) tellFormat() {
	if words := strings.Fields(strings.ToLower(m.tools.format)); len(words) > 0 {
		m.bus("select_format", words...)
	}
}

// scriptBus is ct.confbus. What a tool must know after a restart becomes state
// here.
func (m *Member) scriptBus(verb string, args []string) {
	switch verb {
	case "mute", "unmute":
		f := &m.floor
		for _, who := range args {
			if who == "all" {
				f.scripted = audience{all: verb == "unmute"}
			} else if ID(who).Valid() {
				f.scripted = f.scripted.with(ID(who), verb == "unmute")
			}
		}
		f.due = m.now
	case "select_format":
		m.selectFormat(strings.Join(args, " "))
	case "channels", "volume", VerbLink:
		m.warnPolicy(fmt.Sprintf("only ct itself may say %q on the bus", verb))
	default:
		m.bus(verb, args...)
	}
}
