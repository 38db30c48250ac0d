// Which states a reversal keeps within its budget, and how it repeats the steps between them.
#include "ode/integrator/binomial.h"
#include "ode/integrator/integrator.h"
#include "ode/integrator/reversal.h"

#include <algorithm>

namespace stepwell::ode
{
double Reversal::room() const
{
  const std::size_t budget =
      budget_.states ? std::min(budget_.bytes, *budget_.states * of_state_) : budget_.bytes;
  // The passage of the start is part of any run.
  return static_cast<double>(budget) - static_cast<double>(bytes_ - passages_[0].bytes);
}

std::int64_t Reversal::steps_to_save(std::int64_t steps) const
{
  const auto state = static_cast<double>(of_state_);
  return steps_to_checkpoint(std::max<std::int64_t>(steps, 1),
                             1 + static_cast<std::int64_t>(std::max(room(), 0.0) / state),
                             static_cast<double>(of_passage_) / state);
}

void Reversal::save(int rank)
{
  const Integrator &own = integrator_;
  checkpoints_.push_back({own.variables_[0].current, setting_, recording_.past, own.number_,
                          own.size_, own.started_, own.jumps_, state_bytes(), rank});
  progress_.memory = std::max(progress_.memory, bytes_ += state_bytes());
}

/// For a number of steps that is not known. This is the rule of Wang, Moin and Iaccarino
/// (SIAM J. Sci. Comput. 31, 2009), which leaves binomial checkpoints wherever the run ends.
void Reversal::save_on_the_way()
{
  int rank = 0;
  while (room() < static_cast<double>(state_bytes()))
  {
    if (checkpoints_.size() == 1)
      return;
    // One with a higher rank after it can go. Failing that, the last moves on and rises.
    auto spare = checkpoints_.end() - 1;
    for (int highest = 0; spare != checkpoints_.begin() && spare->rank >= highest; --spare)
      highest = spare->rank;
    if (spare == checkpoints_.begin())
      rank = (spare = checkpoints_.end() - 1)->rank + 1;
    bytes_ -= spare->bytes;
    checkpoints_.erase(spare);
  }
  save(rank);
}

void Reversal::rewind(const Checkpoint &checkpoint)
{
  Integrator &own = integrator_;
  return_to(checkpoint.setting);
  if (own.operator_->revision() != own.revision_)
    own.rebuild();
  own.variables_[0].current = checkpoint.level;
  own.number_ = checkpoint.number;
  own.size_ = checkpoint.size;
  own.started_ = checkpoint.started;
  own.jumps_ = checkpoint.jumps;
  own.step_.reset();
  own.enter(own.segments_.before(own.time()));
  recording_.recall({.past = recording_.past = checkpoint.past});
  own.reported_ = own.dense_output_at(own.time());
}

void Reversal::repeat_step(bool recorded)
{
  if (recorded)
    begin_passage();
  next_outcome_ = 0;
  integrator_.advance();
  ++progress_.steps_repeated;
  for (const Transposes::Mesh &mesh : logs_[integrator_.number_].meshes)
  {
    // No error is estimated, and the origin for that is of the mesh from before the last rewind.
    integrator_.scales_.origin = {};
    State state = integrator_.state();
    std::vector<Vector *> vectors;
    for (auto &[name, vector] : state.vectors)
      vectors.push_back(&vector);
    transposes_->transfer(setting_.mesh, mesh, vectors);
    transposes_->move_to(mesh);
    integrator_.restore(std::move(state));
  }
  end_passage();
}

void Reversal::record_up_to(std::int64_t number)
{
  for (; checkpoints_.back().number >= number; checkpoints_.pop_back())
    bytes_ -= checkpoints_.back().bytes;
  rewind(checkpoints_.back());
  const auto steps_left = [&] { return number - integrator_.number_; };
  // The passage that is being swept is work space.
  while (static_cast<double>((steps_left() - 1) * of_passage_) > std::max(room(), 0.0))
  {
    for (std::int64_t n = steps_to_save(steps_left()); n > 0; --n)
      repeat_step(false);
    if (steps_left() > 1)
      save();
  }
  while (steps_left() > 0)
    repeat_step(true);
}
} // namespace stepwell::ode
