package follow

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
)

var epoch = time.Unix(1e9, 0)

// told returns the state after messages that are separated by commas.
func told(messages string) *State {
	s := New("audio")
	tell(s, messages, epoch)
	return s
}

func tell(s *State, messages string, now time.Time) {
	for message := range strings.SplitSeq(messages, ",") {
		s.Apply(strings.Fields(message), now)
	}
}

func TestWhoIsHeard(t *testing.T) {
	for _, c := range []struct {
		messages  string
		bob, send bool
	}{
		{"coordinator me", false, false},
		{"coordinator me, unmute bob", true, false},
		{"coordinator me, unmute me", false, true},
		{"coordinator me, unmute all", true, true},
		{"coordinator me, unmute all, mute bob", false, true},
		{"coordinator me, unmute all, mute me, mute me", true, false},
		{"coordinator me, unmute bob, unmute me, mute all", false, false},
		{"coordinator me, mute bob, unmute all", true, true},
		{"coordinator other, unmute all, coordinator me", false, false},
		{"unmute all", true, false},
		{"unmute me, coordinator me", false, true},
	} {
		s := told(c.messages)
		if s.Hears("bob") != c.bob || s.MaySend(epoch) != c.send || s.Hears(s.Me()) {
			t.Errorf("%s: hears bob %v, may send %v, hears itself %v", c.messages, s.Hears("bob"), s.MaySend(epoch), s.Hears(s.Me()))
		}
	}
}

func TestStrangersAreHeardOnlyWhereCtHasNeverBeen(t *testing.T) {
	for messages, want := range map[string]bool{"": false, "unmute all": true, "unmute all, coordinator me": false} {
		if s := told(messages); s.Coordinated(epoch.Add(time.Hour)) || s.HearsStrangers() != want {
			t.Errorf("%q: want %v", messages, want)
		}
	}
}

func TestPermissionDoesNotOutliveTheCoordinator(t *testing.T) {
	for _, asked := range []bool{false, true} {
		s, lapse := told("coordinator me, unmute all"), epoch.Add(Patience)
		if !s.MaySend(lapse.Add(-1)) || asked && s.MaySend(lapse) {
			t.Error("sending does not end exactly at the limit")
		}
		if tell(s, "coordinator me", lapse); s.MaySend(lapse) || s.Informed(lapse) {
			t.Error("a heartbeat alone restored the permission")
		}
		if tell(s, "mute all, unmute me", lapse); !s.MaySend(lapse) || !s.Informed(lapse) {
			t.Error("the whole state did not restore the permission")
		}
	}
}

func TestSourcesBelongToOneMember(t *testing.T) {
	for messages, want := range map[string]Owner{
		"source bob audio 7 10.0.0.1":                                          {CNAME: "bob"},
		"source bob audio 7 ::ffff:10.0.0.1 6869":                              {"bob", "hi"},
		"source bob audio 7 10.0.0.2":                                          {},
		"source bob video 7 10.0.0.1":                                          {},
		"source bob audio 4294967303 10.0.0.1":                                 {},
		"source bob audio 7 10.0.0.1 nothex":                                   {},
		"source bob audio 7 10.0.0.1, source bob audio 8 10.0.0.1":             {CNAME: "bob"},
		"source bob audio 7 10.0.0.1, forget bob":                              {},
		"source bob audio 7 10.0.0.1, source eve audio 7 10.0.0.1, forget bob": {CNAME: "eve"},
	} {
		if got, _ := told(messages).Owner(OriginOf(7, netip.MustParseAddr("10.0.0.1"))); got != want {
			t.Errorf("%s: owner %v, want %v", messages, got, want)
		}
	}
}

func TestChannels(t *testing.T) {
	for messages, want := range map[string][]int{
		"":                  {0, 0},
		"channels 2 5 1 5":  {2, 1, 5},
		"channels 15":       {15},
		"channels 1 16":     {0, 0},
		"channels -1 0":     {0, 0},
		"channels 1 second": {0, 0},
	} {
		if send, listen := told(messages).Channels(); !slices.Equal(append([]int{send}, listen...), want) {
			t.Errorf("%q: send %d and listen %v, want %v", messages, send, listen, want)
		}
	}
}

func TestTablesAreBounded(t *testing.T) {
	s := told("coordinator me, unmute all")
	for i := range maxMembers + 100 {
		tell(s, fmt.Sprintf("mute m%d, source bob audio %[1]d 10.0.0.1, source m%[1]d audio %[1]d 10.0.0.2", i), epoch)
	}
	tell(s, "mute me", epoch)
	if len(s.exceptions) > maxMembers+1 || len(s.owners) > maxMembers+maxSourcesEach || s.MaySend(epoch) {
		t.Errorf("%d exceptions, %d sources, may send %v", len(s.exceptions), len(s.owners), s.MaySend(epoch))
	}
}

func FuzzApply(f *testing.F) {
	f.Add("coordinator me, source bob audio 7 fe80::1%eth0 00ff, source eve audio 7 fe80::1, forget bob, channels 1 2 3")
	f.Fuzz(func(t *testing.T, messages string) {
		s, listed := told(messages), 0
		for cname, origins := range s.origins {
			for _, origin := range origins {
				if listed++; s.owners[origin].CNAME != cname {
					t.Fatalf("%v is listed for %s but owned by %v", origin, cname, s.owners[origin])
				}
			}
		}
		if listed != len(s.owners) {
			t.Fatalf("%d sources are listed and %d owned", listed, len(s.owners))
		}
	})
}
