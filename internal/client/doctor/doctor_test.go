package doctor

import (
	"errors"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/rtpmedia"
)

func TestSound(t *testing.T) {
	devices := []rtpmedia.Device{{Name: "HDMI"}, {Name: "Headset", Default: true}}
	found := Sound(home.Settings{}, devices, nil)
	if mic := found[0]; mic.Verdict != Limited || mic.Remedy == "" {
		t.Errorf("no microphone: %+v", mic)
	}
	if speakers := found[1]; speakers.Verdict != OK || speakers.Text != "Headset, and 1 more in ct audio --list-devices" {
		t.Errorf("two speakers: %+v", speakers)
	}
	for out, want := range map[string]string{"hdmi": "HDMI, and", "heard.wav": "Headset, and", "USB": `names "USB"`} {
		if speakers := Sound(home.Settings{Out: out}, devices, nil)[1]; !strings.Contains(speakers.Text, want) || (speakers.Verdict == Failed) != (out == "USB") {
			t.Errorf("out = %q: %+v", out, speakers)
		}
	}
	if found := Sound(home.Settings{}, nil, errors.New("no cgo")); len(found) != 1 || found[0].Verdict != Limited || found[0].Text != "no cgo" {
		t.Errorf("no devices: %+v", found)
	}
}
