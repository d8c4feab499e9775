package ui

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ctconf/ct/internal/member"
)

const fullVolume, maxVolume, volumeStep = 100, 200, 20 // percent

// withMember returns an action on the member under the cursor.
func (r *room) withMember(do func(member.Person)) func() {
	return func() {
		if p, ok := r.people[member.ID(r.roster.list.chosen)]; ok {
			do(p)
		} else {
			r.t.tell(plain, "Pick a member first, with "+r.t.glyphs.arrows+". To write a message, press t.")
		}
	}
}

// openMemberMenu offers all that can be done about one member, the policy's
// polls that name a member included.
func (r *room) openMemberMenu(p member.Person) {
	var link string
	if p.Link != nil {
		link = fmt.Sprintf("%.1f%% loss, %.0f ms jitter", p.Link.Loss, p.Link.Jitter)
	}
	r.t.openMenu(r.t.glyphs.series(p.Name, string(p.ID), link), func() (items []menuItem) {
		p, present := r.people[p.ID]
		if !present {
			return nil
		}
		if p.ID != r.snap.Me && !p.Waiting {
			mute := "Mute for me"
			if p.Volume == 0 {
				mute = "Unmute for me"
			}
			items = []menuItem{
				{label: "Write privately", asks: true, do: func() { r.openChat(string(p.ID)) }},
				{label: "Talk aside", do: r.doing(member.Aside{With: []string{string(p.ID)}})},
				{label: mute, do: func() { r.switchMute(p) }},
				{label: "Louder", do: func() { r.louder(p) }},
				{label: "Quieter", do: func() { r.quieter(p) }},
			}
		}
		for _, item := range r.snap.Menu {
			if slices.ContainsFunc(item.Args, func(a member.Arg) bool { return a.Kind == "member" }) {
				items = append(items, r.pollItem(item, p.ID))
			}
		}
		return items
	})
}

func (r *room) louder(p member.Person)  { r.setVolume(p, min(p.Volume+volumeStep, maxVolume)) }
func (r *room) quieter(p member.Person) { r.setVolume(p, max(p.Volume-volumeStep, 0)) }

func (r *room) switchMute(p member.Person) {
	if p.Volume == 0 {
		r.setVolume(p, fullVolume)
	} else {
		r.setVolume(p, 0)
	}
}

func (r *room) setVolume(p member.Person, percent int) {
	if p.ID == r.snap.Me {
		r.t.tell(plain, "Volume is how loud another member is for you. Press m to switch your microphone.")
		return
	}
	r.do(member.Volume{Member: string(p.ID), Percent: percent})
}

// memberOptions lists the members for a form: all of them, or only the others
// who take part. Those in the queue come first, in its order.
func (r *room) memberOptions(all bool) (options []option) {
	members := slices.Clone(r.snap.Members)
	sortBy(members, func(p member.Person) int { return cmp.Or(r.places[p.ID], len(r.snap.Queue)+1) })
	for _, p := range members {
		if all || p.ID != r.snap.Me && !p.Waiting {
			options = append(options, option{string(p.ID), p.Name, r.role(p)})
		}
	}
	return options
}

func (r *room) switchAside() {
	if r.snap.Aside != nil {
		r.t.unlessTyping(r.doing(member.Return{}))
		return
	}
	others := func() []option { return r.memberOptions(false) }
	r.openPeople("Talk aside", "Only they will hear you. This conference goes on hold.",
		"There is nobody else here to talk to.", others,
		func(ids []string) member.Command { return member.Aside{With: ids} })
}

func (r *room) openInvite() {
	nearby := func() (options []option) {
		for _, n := range r.snap.Nearby {
			if _, here := r.people[n.ID]; here {
				continue
			}
			o := option{value: string(n.ID), label: n.Name}
			if n.Busy {
				o.remark = "in a conference"
			}
			options = append(options, o)
		}
		return options
	}
	r.openPeople("Invite", "These people run ct on this network.",
		"There is nobody to invite. People show up once they run ct join on this network.", nearby,
		func(ids []string) member.Command { return member.Invite{Who: ids} })
}

// openPeople asks for one or more people to invite, or says that there are none.
func (r *room) openPeople(title, hint, none string, options func() []option, command func(ids []string) member.Command) {
	if len(options()) == 0 {
		r.t.tell(plain, none)
		return
	}
	who := (&field{name: "who", hint: hint, options: options, several: true}).ready(r.roster.list.chosen)
	r.t.open(&form{t: r.t, title: title, verb: "Invite", fields: []*field{who}, submit: func() error {
		return r.client.Do(command(who.answers()))
	}})
}
