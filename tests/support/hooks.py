"""A plain function as a hook on a run."""

from rtphi.runtime.hook import Hook


def hook_into(control, on_frame=None, on_summary=None):
    hook = Hook()
    hook.on_frame = on_frame or hook.on_frame
    hook.on_summary = on_summary or hook.on_summary
    control.add_hook(hook)
    return hook
