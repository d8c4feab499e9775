package demo

import (
	"slices"
	"testing"
)

// The demo's verdict is only worth something if this can tell voices apart.
func TestRecognise(t *testing.T) {
	var actors []*actor
	for _, name := range []string{"alice", "bob", "carol"} {
		clip, err := clips.ReadFile("clips/" + name + ".wav")
		if err != nil {
			t.Fatal(err)
		}
		actors = append(actors, &actor{name: name, voice: samples(clip[wavHeader:])})
	}
	for _, mix := range [][]int{{}, {0}, {1}, {2}, {0, 1}, {1, 2}} {
		for start := 0; start < 4*sampleRate; start += sampleRate + 37 {
			sound := make([]int16, earBytes/2)
			var want []string
			for _, n := range mix {
				a := actors[n]
				want = append(want, a.name)
				for i := range sound {
					sound[i] += a.voice[(start*(n+1)+i)%len(a.voice)]
				}
			}
			if got := recognise(sound, actors); !slices.Equal(got, want) {
				t.Errorf("from sample %d: heard %v, want %v", start, got, want)
			}
		}
	}
}
