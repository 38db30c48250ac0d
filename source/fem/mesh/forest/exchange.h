#pragma once

#include "support/collectives.h"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <unordered_map>
#include <vector>

namespace stepwell::meshing
{
/// Sends outgoing[r] to rank r, and returns what arrives in the order of the senders. If
/// @p counts is given, it receives how many items came from each. Collective.
template <typename Item>
std::vector<Item> exchange(const std::vector<std::vector<Item>> &outgoing, MPI_Comm communicator,
                           std::vector<int> *counts = nullptr)
{
  const std::size_t n_ranks = outgoing.size();
  std::vector<Item> sent;
  std::vector<int> n_sent(n_ranks);
  for (std::size_t rank = 0; rank < n_ranks; ++rank)
  {
    n_sent[rank] = outgoing[rank].size();
    sent.insert(sent.end(), outgoing[rank].begin(), outgoing[rank].end());
  }
  std::vector<int> n_received(n_ranks);
  MPI_Alltoall(n_sent.data(), 1, MPI_INT, n_received.data(), 1, MPI_INT, communicator);

  std::vector<int> sent_starts(n_ranks + 1);
  std::vector<int> received_starts(n_ranks + 1);
  std::partial_sum(n_sent.begin(), n_sent.end(), sent_starts.begin() + 1);
  std::partial_sum(n_received.begin(), n_received.end(), received_starts.begin() + 1);
  std::vector<Item> received(received_starts.back());
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(sizeof(Item), MPI_BYTE, &type);
  MPI_Type_commit(&type);
  MPI_Alltoallv(sent.data(), n_sent.data(), sent_starts.data(), type, received.data(),
                n_received.data(), received_starts.data(), type, communicator);
  MPI_Type_free(&type);
  if (counts != nullptr)
    *counts = n_received;
  return received;
}

/// Sends each question to the rank that @p rank_for gives it. There @p answer gets all that arrive,
/// in the order of their senders, and returns one answer for each. Collective.
template <typename Question, typename RankFor, typename Answerer>
auto ask(const std::vector<Question> &questions, const RankFor &rank_for, const Answerer &answer,
         MPI_Comm communicator)
{
  std::vector<std::vector<Question>> outgoing(mpi::n_ranks(communicator));
  for (const Question &question : questions)
    outgoing[rank_for(question)].push_back(question);
  std::vector<int> counts;
  auto answers = answer(meshing::exchange(outgoing, communicator, &counts));

  std::vector<decltype(answers)> returning;
  std::vector<std::size_t> places{0};
  for (auto next = answers.begin(); const int count : counts)
  {
    places.push_back(places.back() + outgoing[returning.size()].size());
    returning.emplace_back(next, next + count);
    next += count;
  }
  const auto received = meshing::exchange(returning, communicator);
  answers.clear();
  for (const Question &question : questions)
    answers.push_back(received[places[rank_for(question)]++]);
  return answers;
}

template <typename Value>
struct Offer
{
  std::uint64_t name;
  Value value;
};

/// For each of the @p offers, the least value that any rank offers under the same name. Collective.
template <typename Value>
std::vector<Value> least_offers(const std::vector<Offer<Value>> &offers, MPI_Comm communicator)
{
  const auto least = [](const std::vector<Offer<Value>> &all)
  {
    std::unordered_map<std::uint64_t, Value> lowest(all.size());
    for (const Offer<Value> &offer : all)
    {
      Value &value = lowest.try_emplace(offer.name, offer.value).first->second;
      value = std::min(value, offer.value);
    }
    std::vector<Value> values(all.size());
    std::ranges::transform(all, values.begin(),
                           [&](const Offer<Value> &offer) { return lowest[offer.name]; });
    return values;
  };
  const std::uint64_t n_ranks = mpi::n_ranks(communicator);
  return ask(
      offers, [&](const Offer<Value> &offer) { return (offer.name ^ offer.name >> 17) % n_ranks; },
      least, communicator);
}

/// Every rank's item. Collective.
template <typename Item>
std::vector<Item> gather(const Item &item, MPI_Comm communicator)
{
  std::vector<Item> items(mpi::n_ranks(communicator));
  MPI_Allgather(&item, sizeof(Item), MPI_BYTE, items.data(), sizeof(Item), MPI_BYTE, communicator);
  return items;
}

/// Where each rank's share starts if the shares are laid end to end, then the total. Collective.
inline std::vector<std::uint64_t> starts_of_shares(std::uint64_t size, MPI_Comm communicator)
{
  std::vector<std::uint64_t> starts = gather(size, communicator);
  starts.insert(starts.begin(), 0);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return starts;
}
} // namespace stepwell::meshing
