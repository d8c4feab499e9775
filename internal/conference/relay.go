package conference

import "github.com/ctconf/ct/internal/member"

// Listening is [member.Member.Listening], with the channel of any aside.
func (c *Conference) Listening() (channels []int, video bool) {
	ask(c, false, func() bool {
		channels, video = c.member.Listening()
		if c.aside != nil {
			channels = append(channels, member.AsideChannel)
		}
		return true
	})
	return channels, video
}

// Pressure passes a relay's complaint to [member.Member.Pressure].
func (c *Conference) Pressure(dropped string) {
	c.post(func() { c.member.Pressure(c.now(), dropped) })
}
