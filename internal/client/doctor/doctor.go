// Package doctor checks what a conference needs from a machine and its network,
// and says what to do about each fault.
package doctor

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/rtpmedia"
)

// echoWait is how long a packet may take within one busy machine.
const echoWait = 3 * time.Second

var firewallRemedy = fmt.Sprintf("Let the firewall pass IGMP, and UDP multicast to ports %d and %d-%d.",
	sap.Port, directory.CallPort, session.DefaultPort+session.Ports-1)

// A Verdict is how a check came out.
type Verdict string

// The verdicts.
const (
	OK      Verdict = "ok"
	Limited Verdict = "warn" // ct works without it, but does less
	Failed  Verdict = "FAIL"
)

// A Finding is the result of one check.
type Finding struct {
	Check   string
	Verdict Verdict
	Text    string
	Remedy  string // lines of advice; empty if OK, or if Text has it
}

// Keys checks that keys can be kept.
func Keys(h home.Home) Finding {
	probe := h.Path("run", rand.Text())
	if err := home.WritePrivate(probe, []byte("probe")); err != nil { // an empty file fits on a full disk
		return Finding{"keys", Failed, err.Error(), "Set CT_HOME to a folder that you can write to."}
	}
	os.Remove(probe)
	return Finding{"keys", OK, "kept in " + string(h), ""}
}

// Settings lists what the settings file chooses, if anything. A choice that was
// made long ago is easily forgotten, and then looks like a fault.
func Settings(settings home.Settings, err error) []Finding {
	if err != nil {
		return []Finding{{"settings", Failed, err.Error(), ""}}
	}
	if settings == (home.Settings{}) {
		return nil
	}
	return []Finding{{"settings", OK, "settings.toml has " + settings.String(), ""}}
}

// Interface reports which interface would carry group, and what else could.
func Interface(group netip.Addr, options mcast.Options) Finding {
	link, err := mcast.Pick(group, options)
	if err != nil {
		return Finding{"interface", Failed, err.Error(), ""}
	}
	text := link.String()
	links, _ := mcast.Links(group)
	var others []string
	for _, other := range links {
		if other != link && other.Kind != mcast.Loopback && !options.Local {
			others = append(others, other.String())
		}
	}
	if len(others) > 0 {
		text += "; --iface can also be " + strings.Join(others, ", ")
	}
	switch {
	case options.Local || options.Interface != "":
	case link.Kind == mcast.Loopback:
		return Finding{"interface", Limited, text + ", which reaches only this machine", "Connect to a network to meet others."}
	case link.Kind == mcast.Virtual:
		return Finding{"interface", Limited, text, "This looks like a VPN or a container bridge. Connect to the network that the others are on."}
	}
	return Finding{"interface", OK, text, ""}
}

// Loopback checks that two members on this machine would hear each other.
func Loopback(group netip.AddrPort, options mcast.Options) Finding {
	faults := make(chan health.Condition, 1)
	options.Health = func(change health.Change) {
		if !change.Cleared && !mcast.OfLink(change.Name) { // Interface reports on the link
			select {
			case faults <- change.Condition:
			default:
			}
		}
	}
	var conns [2]*mcast.Conn
	for i := range conns {
		conn, err := mcast.Open(group, options)
		if err != nil {
			return Finding{"multicast", Failed, err.Error(), ""}
		}
		defer conn.Close()
		conns[i] = conn
	}
	token, buf := rand.Text(), make([]byte, maxProbe)
	conns[0].Write([]byte(token))
	if len(faults) > 0 {
		return Finding{"multicast", Failed, (<-faults).Cause, firewallRemedy}
	}
	conns[1].SetReadDeadline(time.Now().Add(echoWait))
	for {
		n, _, err := conns[1].Read(buf)
		if err != nil {
			return Finding{"multicast", Failed, fmt.Sprintf("a packet to %v on %s did not come back", group, conns[0].Interface()), firewallRemedy}
		}
		if string(buf[:n]) == token {
			return Finding{"multicast", OK, fmt.Sprintf("%v comes back on %s", group.Addr(), conns[0].Interface()), ""}
		}
	}
}

// Bus checks that a message crosses a free conference bus.
func Bus() Finding {
	coordinator, err := confbus.Claim(0)
	if err != nil {
		return Finding{"bus", Failed, err.Error(), ""}
	}
	defer coordinator.Close()
	tool, err := confbus.Open(coordinator.Number())
	if err != nil {
		return Finding{"bus", Failed, err.Error(), ""}
	}
	defer tool.Close()
	defer time.AfterFunc(echoWait, func() { coordinator.Close() }).Stop()
	tool.Send("hello")
	if _, err := coordinator.Receive(); err != nil {
		return Finding{"bus", Failed, "a message did not cross the loopback interface, so ct cannot steer its audio tool",
			"Let the firewall pass UDP to 224.255.222.239 on the loopback interface."}
	}
	return Finding{"bus", OK, "messages pass on loopback", ""}
}

// Sound reports on the microphones and speakers in a listing from
// [rtpmedia.Devices].
func Sound(settings home.Settings, devices []rtpmedia.Device, err error) []Finding {
	if err != nil {
		return []Finding{{"sound", Limited, err.Error(), "Until then, ct can vote and chat, and use .wav files with --in and --out."}}
	}
	find := func(check, setting string, input bool) Finding {
		found := slices.DeleteFunc(slices.Clone(devices), func(d rtpmedia.Device) bool { return d.Input != input })
		if len(found) == 0 {
			return Finding{check, Limited, "none was found", "Plug one in, or let this terminal use it in the system's privacy settings."}
		}
		used, err := rtpmedia.ChooseDevice(found, setting)
		if err != nil {
			return Finding{check, Failed, "in settings.toml, " + err.Error(), "Give a name from ct audio --list-devices. If the device is not there, plug it in."}
		}
		if used < 0 {
			used = max(0, slices.IndexFunc(found, func(d rtpmedia.Device) bool { return d.Default }))
		}
		text := found[used].Name
		if len(found) > 1 {
			text += fmt.Sprintf(", and %d more in ct audio --list-devices", len(found)-1)
		}
		return Finding{check, OK, text, ""}
	}
	return []Finding{find("microphone", settings.In, true), find("speakers", settings.Out, false)}
}

// Opus checks for libopus, without which ct can receive Opus but not send it.
func Opus() Finding {
	if err := rtpmedia.CanSend(rtpmedia.Format{Name: "opus", Rate: 48000, Channels: 2}); err != nil {
		return Finding{"opus", Limited, err.Error(), "Listening to Opus, and the other formats, work without it."}
	}
	return Finding{"opus", OK, "libopus is loaded", ""}
}
